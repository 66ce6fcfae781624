"""`bcid convert`: a recording in another format, or its features as a table."""

from pathlib import Path
from typing import Annotated

import typer

from bcid.cli.inputs import open_inputs, warn
from bcid.cli.options import Labels, Rate
from bcid.dsp.channels import canonical
from bcid.errors import InputError
from bcid.recordings.edf_writer import write_edf
from bcid.recordings.recording import Recording
from bcid.recordings.table_writer import write_arff, write_csv, write_features_csv
from bcid.recordings.xdf_writer import write_xdf

_ENDINGS = (".edf", ".bdf", ".csv", ".xdf", ".arff")


def _samples(recording: Recording, output: Path) -> None:
    ending = output.suffix.lower()
    if ending == ".xdf":
        write_xdf(output, recording.info, recording.chunks())
    elif not recording.info.channels:
        raise InputError(f"{recording.name} holds events and no EEG, so there are no samples to export.")
    elif ending == ".csv":
        write_csv(output, recording)
    else:
        for warning in write_edf(output, recording, bdf=ending == ".bdf"):
            warn(output.name, warning)


def _features(recordings: list[Recording], output: Path, flags: dict[str, str | None]) -> None:
    from bcid.cli.method_flags import parse_flags
    from bcid.training.mental.options import Options
    from bcid.training.mental.table import feature_table

    options = parse_flags(Options, flags)
    tables = [feature_table(recording, options) for recording in recordings]
    names = tables[0][0]
    for recording, (others, _) in zip(recordings, tables, strict=True):
        if list(map(canonical, others)) != list(map(canonical, names)):
            raise InputError(
                f"{recording.name} has other channels or another rate than {recordings[0].name}. Choose "
                "channels that both have with --channels, or convert the files one by one."
            )
    if output.suffix.lower() == ".arff":
        write_arff(output, names, (row for _, rows in tables for row in rows))
    else:
        write_features_csv(
            output, names, [(r.name, rows) for r, (_, rows) in zip(recordings, tables, strict=True)]
        )


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE", help="A recording. For features, several, or CLASS=FILE")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=f"Ends in {', '.join(_ENDINGS)}")
    ],
    features: Annotated[
        str | None, typer.Option(metavar="A,B", help="Export these features, named as for `bcid train`")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="SECONDS", help="Of signal in each row of features")
    ] = None,
    band: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="The features' pass band, in Hz")
    ] = None,
    channels: Annotated[str | None, typer.Option(metavar="A,B", help="To take features from")] = None,
    rate: Rate = None,
    labels: Labels = None,
) -> None:
    """Export a recording as EDF+, BDF+, CSV or XDF, or its features as CSV or ARFF."""
    ending = output.suffix.lower()
    flags = {"features": features, "window": window, "band": band, "channels": channels}
    as_features = ending == ".arff" or features is not None
    if ending not in _ENDINGS:
        raise InputError(f"The output's name gives its format. End it in one of: {', '.join(_ENDINGS)}.")
    if as_features and ending not in (".csv", ".arff"):
        raise InputError("Features are a table. End the output's name in .csv or .arff.")
    if not as_features and (len(files) > 1 or window or band or channels):
        raise InputError("Several files, --window, --band and --channels are for features. Add --features.")
    sources = [Path(name) for file in files for name in (file, file.partition("=")[2])]
    if output.exists() and any(source.exists() and source.samefile(output) for source in sources):
        raise InputError(f"{output} is also the input, and would be lost. Choose another name.")
    recordings = open_inputs(files, rate, labels)
    if as_features:
        _features(recordings, output, flags)
    else:
        _samples(recordings[0], output)
    print(output)
