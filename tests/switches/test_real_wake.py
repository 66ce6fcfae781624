"""Real EEG, through the real decoders, into a sleeping menu."""

from benchmarks.wake import NO_GESTURES, by_blinks, by_thought


def test_recordings_with_no_gestures_never_wake_it(recordings):
    tally = by_blinks(recordings, [*NO_GESTURES, "vendor/neuroview*", "vendor/muse-athena*"])
    assert tally["files"] >= 12
    assert tally["wakes"] == 0


def test_real_triple_blinks_do_wake_it(recordings):
    assert by_blinks(recordings, ["blinks/long-runs.bin"])["wakes"] > 0


def test_an_idle_mind_never_wakes_it(recordings):
    tally = by_thought(recordings / "mental", only="S001-imagined-hands")
    assert (tally["runs"], tally["wakes"]) == (2, 0)
