"""What the classic models take for granted."""

from hmmtag.model.language.assumptions import Assumption

STEADY = "varies in time only as modelled"
SURVIVAL = (
    Assumption(f"survival {STEADY}", "survival", "through time"),
    Assumption(
        "newly marked fish survive and stay like the rest (no transients)",
        "survival",
        "when new",
        plausible=0.5,
        evidence="hold marked fish in a pen, or follow some with transmitters",
    ),
)
RECAPTURES = (
    *SURVIVAL,
    Assumption(f"detection {STEADY}", "detection", "through time", evidence="record the effort"),
    Assumption(
        "a capture does not change the chance of the next (no trap response)",
        "detection",
        "after capture",
        plausible=2,
        evidence="recapture with other gear, or at other places",
        channel="event",
    ),
    Assumption(
        "all fish of a group are as easy to catch",
        "detection",
        "among fish",
        plausible=0.5,
        evidence="record each fish's size and place",
    ),
)
RECOVERIES = (
    Assumption(f"recovery {STEADY}", "recovery", "through time"),
    Assumption(
        "new tags come back like the rest",
        "recovery",
        "when new",
        plausible=0.5,
        evidence="tag well before the fishing season, and all over the water",
    ),
)
