"""The comparison's command: python -m client.ns3.comparison, from the repository's root."""

from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from mrr_sim.private_server import ServerFailed, private_server

from . import entrants, table
from .cells import CELLS, Cell
from .runs import ROOT, Runner

LOADS = ("light", "overload")


def _our_entrants(
    cell: Cell, policies: tuple[str, ...], solver: str, attributes: tuple[str, ...]
) -> list[entrants.Entrant]:
    ours = []
    for name in policies:
        plain = entrants.policy(cell.adapter, name, solver, cell.attributes + attributes)
        ours.append(plain)
        ours += [entrants.variant(plain, *variant) for variant in cell.variants.items()]
    return ours


def _others(cell: Cell, load: str, against: tuple[str, ...]) -> list[entrants.Entrant]:
    """The fallback and every rival, or the rivals named, each without its simulator's name."""
    rivals = {rival.name.partition(" ")[2]: rival for rival in cell.rivals(load)}
    if not against:
        return [entrants.fallback(cell.adapter, cell.attributes), *rivals.values()]
    for name in against:
        if name not in rivals:
            raise click.BadParameter(
                f"{name!r} is not one of {', '.join(rivals)}", param_hint="--against"
            )
    return [rivals[name] for name in against]


@click.command(context_settings={"show_default": True})
@click.option(
    "--cell",
    "cell_name",
    type=click.Choice(list(CELLS)),
    default="lte",
    help="ns-3's LTE with mixed bearers, or 5G-LENA with XR headsets in either direction.",
)
@click.option("--policy", "policies", multiple=True, default=("mrr-priced",), help="Repeatable.")
@click.option(
    "--against",
    multiple=True,
    metavar="NAME",
    help="Run only this rival, such as PF, and no fallback. Repeatable.",
)
@click.option("--solver", type=click.Choice(["native", "ortools"]), default="native")
@click.option("--load", "loads", type=click.Choice(LOADS), multiple=True, default=LOADS)
@click.option(
    "--seed",
    "chosen_seeds",
    type=click.IntRange(1),
    multiple=True,
    help="Repeatable.",
    show_default="those of the results page",
)
@click.option(
    "--seconds",
    type=click.FloatRange(0.1, 3600),
    help="Of traffic.",
    show_default=", ".join(f"{cell.seconds} in {name}" for name, cell in CELLS.items()),
)
@click.option(
    "--attribute", "attributes", multiple=True, metavar="NAME=VALUE", help="Set it on the adapter."
)
@click.option("--flag", "flags", multiple=True, help="Pass it to the scenario, in every run.")
@click.option("--fresh", is_flag=True, help="Run again what has been run before.")
@click.option(
    "--program",
    type=click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path),
    help="The cell's scenario, if it is not in --build.",
)
@click.option(
    "--build",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default=ROOT / "build/ns3",
    help="CMake's build folder.",
)
@click.option(
    "--results",
    type=click.Path(file_okay=False, path_type=Path),
    default=ROOT / "results/ns3",
    help="Finished runs are kept here.",
)
def main(
    cell_name: str,
    policies: tuple[str, ...],
    against: tuple[str, ...],
    solver: str,
    loads: tuple[str, ...],
    chosen_seeds: tuple[int, ...],
    seconds: float | None,
    attributes: tuple[str, ...],
    flags: tuple[str, ...],
    fresh: bool,
    program: Path | None,
    build: Path,
    results: Path,
) -> None:
    """Compares our policies with ns-3's or 5G-LENA's schedulers in one cell."""
    cell = CELLS[cell_name]
    seconds = float(seconds or cell.seconds)
    seeds = chosen_seeds or cell.seeds
    program = program or build / cell.program
    if not program.exists():
        raise click.ClickException(
            f"{program} is not built. See docs/guides/ns3.md, and for NR 5g-lena.md"
        )
    ours = _our_entrants(cell, policies, solver, attributes)
    with ExitStack() as stack:

        @cache
        def address() -> str:
            path = Path(stack.enter_context(TemporaryDirectory()), "mrr.sock")
            tell = partial(click.echo, err=True)
            try:
                stack.enter_context(private_server(tell, "--socket", str(path)))
            except ServerFailed as error:
                raise click.ClickException(str(error)) from None
            return f"socket:{path}"

        runner = Runner(cell, program, results, (f"--seconds={seconds}", *flags), fresh, address)
        for load in loads:
            scores = {
                entrant: [runner.score(entrant, load, seed) for seed in seeds]
                for entrant in (*ours, *_others(cell, load, against))
            }
            click.echo(
                f"\n{load.capitalize()} ({cell.loads[load]}) for {seconds} s, "
                f"seeds {', '.join(map(str, seeds))}.\n\n"
                f"{table.table(cell, scores, seconds)}\n"
            )
            for margin in table.margins(cell, scores):
                click.echo(f"{cell.heading}, {margin}")


if __name__ == "__main__":
    main()
