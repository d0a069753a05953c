# 5G-LENA changes its schedulers' interface between releases, and an NR scheduler that does not
# compile would break the user's whole build. So it is built only for the releases that it knows.

set(mrr_known_nr_versions 4.0 4.1 4.2)
set(MRR_NR_VERSION "" CACHE STRING "Take 5G-LENA for this release, such as 4.1")

# No header has the version. The first heading of the release notes in `source` does.
function(mrr_read_nr_version source result)
  set(headings "")
  if(EXISTS ${source}/RELEASE_NOTES.md)
    file(STRINGS ${source}/RELEASE_NOTES.md headings REGEX "^#* *Release " LIMIT_COUNT 1)
  endif()
  string(REGEX MATCH "[0-9]+\\.[0-9]+" version "${headings}")
  set(${result} "${version}" PARENT_SCOPE)
endfunction()

# Sets `result` to whether the NR scheduler is to be built, and says why. `version` may be empty.
function(mrr_check_nr_version version result)
  if(MRR_NR_VERSION)
    string(REGEX MATCH "[0-9]+\\.[0-9]+" version "${MRR_NR_VERSION}")
  endif()
  if(version IN_LIST mrr_known_nr_versions)
    message(STATUS "mrr-scheduler: building the NR scheduler for 5G-LENA v${version}")
    set(${result} TRUE PARENT_SCOPE)
    return()
  endif()
  set(found "v${version}")
  if(NOT version)
    set(found "of an unknown version")
  endif()
  list(JOIN mrr_known_nr_versions ", " known)
  list(GET mrr_known_nr_versions -1 newest)
  message(WARNING "mrr-scheduler: the NR scheduler is left out, because this 5G-LENA is ${found} "
    "and it knows only ${known}. The LTE scheduler is still built. To try the NR scheduler "
    "anyway, configure with -DMRR_NR_VERSION=${newest}.")
  set(${result} FALSE PARENT_SCOPE)
endfunction()
