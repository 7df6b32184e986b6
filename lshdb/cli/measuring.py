"""The commands that measure an index and compare settings."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lshdb
from lshdb.cli import options as o
from lshdb.cli.destination import Destination
from lshdb.cli.searching import keys_in
from lshdb.cli.terminal import progress_bar, say
from lshdb.errors import OptionError
from lshdb.settings import DEFAULT_RECALL, DEFAULT_SEED, METRICS, one_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SampleSize = Annotated[int | None, typer.Option(metavar="N", help="Query this many random keys.")]
SampleSeed = Annotated[int, typer.Option(help="Draws the sample.")]

_TUNE_TABLE = (
    *("bands", "rows", "width", "recall", "candidates", "query_seconds"),
    *("signature_seconds", "bucket_seconds", "bytes", "recommended"),
)


def evaluate(
    index: o.IndexPath,
    sample: SampleSize = None,
    keys: o.KeysFile = None,
    seed: SampleSeed = DEFAULT_SEED,
    k: o.K = None,
    threshold: o.Threshold = None,
    method: o.Method = "lsh",
    recall: o.Recall = DEFAULT_RECALL,
    min_bands: o.MinBands = None,
    plot: o.Plot = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Measure recall, speed and size against exact search, by default on 1,000 keys.

    Example: lshdb evaluate friends.lshdb --sample 500 --method buckets
    """
    from lshdb.cli.output import write_object
    from lshdb.evaluation import measuring, plots
    from lshdb.search.request import Request

    to, picture = Destination(output, format_name, index), _picture(plot, index)
    request = Request(k, threshold, method, recall, o.band_count(min_bands))
    with lshdb.open(index) as opened, progress_bar(quiet) as progress:
        chosen = _query_keys(opened, sample, measuring.DEFAULT_SAMPLE, keys, seed)
        report, run, exact = measuring.evaluation(opened, chosen, request, progress)
        metric = opened.info()["metric"]
    write_object(to, report)
    say(report["advice"], quiet or (to.is_terminal and to.format == "table"))
    if picture:
        _save(plots.evaluation_figure(metric, report, run, exact), picture)


def tune(
    index: o.IndexPath,
    grid: Annotated[
        str | None, typer.Option(metavar="50x1,60x2", help="The bands x rows to try.")
    ] = None,
    widths: Annotated[
        str | None, typer.Option(metavar="W,W", help="For euclidean: the widths to try.")
    ] = None,
    sample: SampleSize = None,
    keys: o.KeysFile = None,
    seed: SampleSeed = DEFAULT_SEED,
    k: o.K = None,
    threshold: o.Threshold = None,
    method: o.Method = "lsh",
    recall: o.Recall = DEFAULT_RECALL,
    min_bands: o.MinBands = None,
    plot: o.Plot = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Try other settings on the stored data, by default on 200 keys, and recommend one.

    The index is not changed.

    Example: lshdb tune friends.lshdb --grid 32x1,64x1,64x2 --plot tune.png
    """
    from lshdb.cli.output import write_records
    from lshdb.evaluation import measuring, plots, tuning
    from lshdb.search.request import Request

    to, picture = Destination(output, format_name, index), _picture(plot, index)
    request = Request(k, threshold, method, recall, o.band_count(min_bands))
    with lshdb.open(index) as opened, progress_bar(quiet) as progress:
        chosen = _query_keys(opened, sample, tuning.DEFAULT_SAMPLE, keys, seed)
        reports = tuning.trials(opened, grid, widths, chosen, request, progress)
    fields = [name for name in _TUNE_TABLE if name in reports[0]]
    brief = [{name: report[name] for name in fields} for report in reports]
    write_records(to, brief if to.format == "table" else reports)
    best = next(report for report in reports if report["recommended"])
    flags = " ".join(f"--{name} {best[name]}" for name in _TUNE_TABLE[:3] if name in best)
    say(measuring.advice(best), quiet)
    say(f"Recommended: lshdb rebuild {shlex.quote(index)} {flags}", quiet)
    if picture:
        _save(plots.tuning_figure(reports), picture)


def curve(
    bands: o.Bands = None,
    rows: o.Rows = None,
    threshold: o.TargetThreshold = None,
    metric: Annotated[str, typer.Option(help="jaccard, euclidean or cosine.")] = "jaccard",
    width: o.Width = None,
    plot: o.Plot = None,
    format_name: o.Format = None,
    output: o.OutputPath = None,
    quiet: o.Quiet = False,
) -> None:
    """Show the S-curve of a setting, or the setting for a threshold.

    Example: lshdb curve --bands 10 --rows 5 --plot curve.png
    """
    from lshdb.cli.output import write_object
    from lshdb.evaluation import plots
    from lshdb.families import curves
    from lshdb.ingest.parameters import RequestedParameters

    to, picture = Destination(output, format_name, None), _picture(plot, None)
    RequestedParameters(bands, rows, width, threshold).checked(one_of("metric", metric, METRICS))
    if bands and rows and (width or metric != "euclidean"):
        banding = curves.Banding(bands, rows, width)
    elif threshold is not None:
        banding = curves.banding_for_threshold(metric, threshold, bands, rows, width)
    else:
        raise OptionError("give --bands and --rows (for euclidean, --width too), or --threshold")
    write_object(to, curves.curve_facts(metric, banding, threshold))
    if picture:
        _save(plots.curve_figure(metric, banding, threshold), picture)


def _query_keys(
    index: "lshdb.Index", sample: int | None, default: int, keys: str | None, seed: int
) -> list[str]:
    from lshdb.evaluation.measuring import query_keys

    if sample is not None and keys is not None:
        raise OptionError("--sample and --keys both choose the queries; give one of them")
    given = None if keys is None else keys_in(keys)
    return query_keys(index, default if sample is None else sample, given, seed)


def _picture(path: Path | None, index: str | None) -> Destination | None:
    from lshdb.evaluation.plots import image_format

    if path is None:
        return None
    image_format(path)
    return Destination(path, None, index)


def _save(figure: "Figure", to: Destination) -> None:
    from lshdb.evaluation.plots import rendered

    assert to.path
    with to.opened() as stream:
        stream.write(rendered(figure, to.path))
