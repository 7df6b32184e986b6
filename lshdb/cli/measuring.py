"""The commands that measure an index and compare settings."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

import lshdb
from lshdb.cli import options as o
from lshdb.cli.destination import OutputFile
from lshdb.cli.items import kind_of
from lshdb.cli.terminal import say, shows_progress
from lshdb.errors import OptionError
from lshdb.settings import DEFAULT_SEED, RequestedParameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TUNE_TABLE = (
    *("bands", "rows", "width", "recall", "candidates", "query_seconds"),
    *("signature_seconds", "bucket_seconds"),
)


class Queries(NamedTuple):
    """The options that choose the queries of a measurement."""

    sample: Annotated[int | None, Option(metavar="N", help="Query this many random keys.")] = None
    keys: o.KeysFile = None
    seed: Annotated[int, Option(help="Random seed for the sample.")] = DEFAULT_SEED
    k: o.K = None
    threshold: o.Threshold = None

    def keywords(self) -> dict[str, Any]:
        """Return the options as `lshdb.evaluate` and `lshdb.tune` take them."""
        if self.sample is not None and self.keys is not None:
            raise OptionError("--sample and --keys both choose the queries; give one of them")
        given = self._asdict() | {"keys": o.keys_in(self.keys)}
        return {name: value for name, value in given.items() if value is not None}


def evaluate(
    index: o.IndexPath,
    queries: Queries,
    search: o.Search,
    out: o.Output,
    plot: o.Plot = None,
    memory: o.Memory = None,
) -> None:
    """Measure recall, speed and size, compared with exact search.

    By default it queries 1,000 keys.

    Example: lshdb evaluate friends.lshdb --sample 500 --method buckets
    """
    from lshdb.cli.output import write_object
    from lshdb.evaluation import plots

    to, picture = out.destination(index), _plot_file(plot, index)
    options = search.keywords(progress=shows_progress(out.quiet), **queries.keywords())
    with lshdb.open(index, memory=memory) as opened:
        report = lshdb.evaluate(opened, per_query=True, **options)
        family = kind_of(opened).families[opened.info()["metric"]]
    per_query = report.pop("per_query")
    write_object(to, report)
    say(report["advice"], out.quiet or (to.is_terminal and to.format == "table"))
    if picture:
        _save(plots.evaluation_figure(family, report, per_query), picture)


def tune(
    index: o.IndexPath,
    queries: Queries,
    search: o.Search,
    out: o.Output,
    grid: Annotated[str | None, Option(metavar="50x1,60x2", help="Bands x rows to try.")] = None,
    widths: Annotated[str | None, Option(metavar="W,W", help="Euclidean widths to try.")] = None,
    plot: o.Plot = None,
    memory: o.Memory = None,
) -> None:
    """Try other settings on the stored data, and recommend one.

    By default it queries 200 keys. The index is not changed.

    Example: lshdb tune friends.lshdb --grid 32x1,64x1,64x2 --plot tune.png
    """
    from lshdb.cli.output import write_records
    from lshdb.evaluation import advice, plots

    to, picture = out.destination(index), _plot_file(plot, index)
    options = search.keywords(progress=shows_progress(out.quiet), **queries.keywords())
    with lshdb.open(index, memory=memory) as opened:
        reports = lshdb.tune(opened, grid=grid, widths=widths, **options)
        best = next(report for report in reports if report["recommended"])
        remedy = advice.remedy(best, opened.info())
    brief = [
        {name: report[name] for name in _TUNE_TABLE if name in report}
        | {"MB": round(report["bytes"] / 1e6, 1), "best": report["recommended"]}
        for report in reports
    ]
    write_records(to, brief if to.format == "table" else reports)
    flags = " ".join(f"--{name} {best[name]}" for name in _TUNE_TABLE[:3] if name in best)
    say(advice.advice(best), out.quiet)
    say(f"Recommended: {remedy or f'lshdb rebuild {shlex.quote(index)} {flags}'}", out.quiet)
    if picture:
        _save(plots.tuning_figure(reports), picture)


def curve(
    parameters: o.Parameters,
    out: o.Output,
    metric: Annotated[str, Option(help="{measures}.")] = "jaccard",
    plot: o.Plot = None,
) -> None:
    """Show the S-curve of a setting, or choose a setting for a threshold.

    Example: lshdb curve --bands 10 --rows 5 --plot curve.png
    """
    from lshdb.cli.output import write_object
    from lshdb.evaluation import plots
    from lshdb.families import curves
    from lshdb.kinds import kind_for

    to, picture = out.destination(None), _plot_file(plot, None)
    kind = kind_for(metric)
    family = kind.families[metric]
    requested = kind.checked_parameters(RequestedParameters(**parameters._asdict()), metric)
    bands, rows, width, threshold, *_ = requested
    if bands and rows and (width or not family.needs_width):
        banding = curves.Banding(bands, rows, width)
    elif threshold is not None:
        banding = curves.banding_for_threshold(family, threshold, bands, rows, width)
    else:
        raise OptionError("give --bands and --rows (for euclidean, --width too), or --threshold")
    write_object(to, curves.curve_facts(family, banding, threshold))
    if picture:
        _save(plots.curve_figure(family, banding, threshold), picture)


def _plot_file(path: Path | None, index: str | None) -> OutputFile | None:
    """Check the name of the --plot file and return it as an output, or None if there is none."""
    from lshdb.evaluation.plots import image_format

    if path is None:
        return None
    image_format(path)
    return OutputFile(path, index)


def _save(figure: "Figure", to: OutputFile) -> None:
    from lshdb.evaluation.plots import rendered

    assert to.path
    with to.opened() as stream:
        stream.write(rendered(figure, to.path))
