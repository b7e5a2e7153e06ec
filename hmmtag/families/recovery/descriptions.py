"""The families of dead recoveries, in the words of a paper."""

from hmmtag.families.common import literature
from hmmtag.report.presentation import Description

OF_THE_DEAD = Description(
    "Each year a tagged fish survived, or died and had its tag reported with some probability. We "
    "took fish to be released at the start of their year, and to keep their tags.",
    (literature.SEBER,),
    {"survival": "annual survival", "recovery": "the probability that a dead fish was reported"},
    also_cited=(literature.SMITH,),
)
OF_THE_LIVING = Description(
    "Each year a tagged fish survived, was killed and had its tag reported, or died unreported. We "
    "took fish to be released at the start of their year, and to keep their tags.",
    (literature.BROWNIE,),
    {"survival": "annual survival", "recovery": "the annual probability of recovery"},
    also_cited=(literature.SMITH,),
)
