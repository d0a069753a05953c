"""The `report` command, which `sweep` ends with too."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import click

from mrr_sim.report.measures import ELASTIC, SATISFIED, UTILITIES
from mrr_sim.results.summary import printable
from mrr_sim.scenario import ScenarioError
from mrr_sim.sweep.records import SweepError
from mrr_sim.sweep.store import Store

# Lazy, because Matplotlib and SciPy would slow the start of every other command.
lazy from mrr_sim.report.csv_files import write_csv_files
lazy from mrr_sim.report.page import write_page
lazy from mrr_sim.report.results import Results
lazy from mrr_sim.report.tables import (
    as_text,
    capacity_table,
    cautions,
    difference_table,
    measure_table,
)
lazy from mrr_sim.report.verdict import verdict


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--utility",
    type=click.Choice(list(UTILITIES)),
    help="What to compare by. The default is steady-state if every run lasts two warm-ups, "
    "else last-arrival.",
)
@click.option("--reference", metavar="POLICY", help="Compare with this one, and not mrr-lp2.")
@click.option(
    "--figure-format",
    type=click.Choice(["svg", "png", "pdf"]),
    default="svg",
    show_default=True,
    help="Of the files in figures/.",
)
def report(folder: Path, utility: str | None, reference: str | None, figure_format: str) -> None:
    """Write CSV, figures and report.html from a sweep's folder, finished or not."""
    with one_line_errors():
        publish(Store(folder), utility, reference, figure_format)


def publish(
    store: Store, utility: str | None, reference: str | None = None, figure_format: str = "svg"
) -> None:
    """Writes into the store's folder, and prints the verdict and the main tables."""
    results = Results(store, utility, reference)
    write_csv_files(results, store.folder)
    page = write_page(results, store.folder, figure_format)
    shown = [measure_table(results, results.utility), difference_table(results)]
    if (capacity := capacity_table(results)).rows:
        shown = [shown[0], measure_table(results, SATISFIED), capacity]
    shown += [measure_table(results, one) for one in ELASTIC]
    click.echo(printable(verdict(results)) + "\n")
    for table in shown:
        if table.rows:
            click.echo(as_text(table) + "\n")
    for caution in cautions(results):
        click.echo(caution, err=True)
    click.echo(f"Report: {page}")


@contextlib.contextmanager
def one_line_errors() -> Iterator[None]:
    try:
        yield
    except (SweepError, ScenarioError) as error:
        raise click.ClickException(str(error)) from None
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise click.ClickException(f"{place}{error.strerror or error}") from None
