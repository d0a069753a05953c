"""One request as the planners see it. Once it is prepared, only its accounts change."""
