import pytest

from bcid.blocks import Timing
from bcid.recordings.xdf_writer import write_xdf
from bcid.sources.simulation import CALIBRATION, simulate
from bcid.training.paradigms import options_of, quiet, trainer_of


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A folder with `me.bcid`, a usable model, and `run.xdf`, a recording that it has not seen."""
    folder = tmp_path_factory.mktemp("simulated")
    runs = [simulate(CALIBRATION, seed=seed) for seed in (1, 2)]
    trainer_of("mental").train(runs, options_of("mental")(), Timing(), quiet).save(folder / "me.bcid")
    run = simulate(CALIBRATION[:8], seed=3)
    write_xdf(folder / "run.xdf", run.info, run.chunks())
    return folder
