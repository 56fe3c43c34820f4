"""What each flag of a record or a bound means."""

FLAGS = {
    "saturated": (
        "the rate is near log n, the most that n atoms can carry; raise n, or use mixture or tree"
    ),
    "self-reported": "the rate is the solver's own word, which the judge cannot check",
    "crossed": "lower is above upper; estimates from different rows can cross by chance",
    "far-apart": "the bounds are too far apart to say much; from m rows, lower cannot pass log m",
    "stalled": "the solver stopped giving solutions; its last one is ranked",
    "partial": "the channel's last step came late, so an earlier copy of it is scored",
    "contended": "other work took the run's processors; --retry-failed runs it again",
    "unconverged": "one constant has less distortion, at rate 0; do not take this for R(D)",
}
