"""The families of dead recoveries, in the words of a paper."""

from hmmtag.families.common import literature
from hmmtag.report.presentation import Description

OPTIONS = {
    "find_change": "We searched for the year in which the {} changed.",
    "assumed_natural_mortality": "To find fishing mortality, we took natural mortality to be {}.",
}
OF_THE_DEAD = Description(
    "Each year a tagged fish survived, or died and had its tag reported with some probability. We "
    "took fish to be released at the start of their year, and to keep their tags.",
    (literature.SEBER,),
    {"survival": "annual survival", "recovery": "the probability that a dead fish was reported"},
    OPTIONS,
)
OF_THE_LIVING = Description(
    "Each year a tagged fish survived, was killed and had its tag reported, or died unreported. We "
    "took fish to be released at the start of their year, and to keep their tags.",
    (literature.BROWNIE,),
    {"survival": "annual survival", "recovery": "the annual probability of recovery"},
    OPTIONS,
)
