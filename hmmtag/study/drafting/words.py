"""The words that hint at what a header, a file's name or a code means.

No list has to be complete: a word only strengthens what the cells suggest, and where neither
settles a meaning the draft asks.
"""

import re
import unicodedata
from fnmatch import translate

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+|\d+")


def words_of(text: str) -> list[str]:
    """ "DateTimeTagExpire" is date, time, tag and expire. Accents are dropped."""
    plain = "".join(x for x in unicodedata.normalize("NFKD", text) if not unicodedata.combining(x))
    return [word.casefold() for word in _WORD.findall(plain)]


class Words:
    """Words, in which * stands for any letters."""

    def __init__(self, patterns: str) -> None:
        self._pattern = re.compile("|".join(map(translate, patterns.split())))

    def within(self, text: str) -> bool:
        found = [*words_of(text), *words_of(text.lower())]  # MHz is one word
        return any(self._pattern.match(word) for word in found)


PERSONAL = Words(
    "surname angler anglers fisher fisherman captor reporter caller tagger address addr street "
    "city town zip* postal postcode *phone tel mobile *mail contact licen* by person crew observer "
    "initials comment* remark* note notes"
)
CALLED = Words("*name names nom nombre")
NOT = Words("no not non never sin sans nicht")

DATE = Words("*date* dt day when time* fecha dia datum dato data jour released tagged caught")
YEAR = Words("*year yr yy yyyy y ano annee jahr cohort")
MONTH = Words("*month mo mon mm m mes mois monat")
DAY = Words("*day dy dd d dia jour")
NAME = Words("*id ident* no nr num* code serial fish animal individual batch lot pez poisson fisch")
MEASURE = Words(
    "*length len tl fl sl mm cm inches *weight wt mass kg lb lbs girth age size lat* lon* depth "
    "temp* km rkm mile* hours talla peso taille poids lange year yr month day reward* pings"
)
SPECIES = Words("species spp sp spec taxon especie espece art common scientific*")
TAG = Words(
    "*tag tag* floy* dart* tbar* bar anchor disc disk spaghetti jaw band ring marca marcas marque*"
)
TRANSMITTER = Words(
    "transmit* transmis* tx* xmtr radio* acoustic* sonic telem* freq* implant* surg* emisor "
    "emetteur sender vemco tracked mhz khz"
)
PIT = Words("pit*")
RELEASE = Words("releas* rel tagg* marked marking stock* deploy* liber* marcado marquage")
EXPIRY = Words("expir* exp batt* end* life off until dies eol last stop* fin ende shut*")
PAPERWORK = Words("report* call* enter* entry receiv* paid sent mail* process* logged")
REWARD = Words("reward* bounty dollar* usd payout payment prize recomp* premio prime pramie")
HIGH = Words("high* hi hr reward premium")
LOW = Words("low* lo lr standard std regular normal")
DOUBLE = Words("double* dbl dual two doble")
SINGLE = Words("single* one simple")

LET_GO = Words(
    "releas* rereleas* rel rls* rlsd returned back let cr discard* liber* soltado devuelto "
    "relache* remis* zuruck* freigelassen"
)
KEPT = Words(
    "harv* kept keep* retain* kill* creel* took taken sold ate eaten cosech* retenido sacrific* "
    "conserve* garde* recolte* entn* behalten"
)
FATE = Words("outcome fate disp* result* action destino sort")
REMOVED = Words("remov* clip* cut pulled off")
LEFT_ON = Words("on in intact with")
SECTOR = Words("sector* fishery fleet trip event mode secteur pesca")
KIND = Words("type kind category class group tipo gear method source fishing")
TOURNAMENT = Words("tourn* derby comp competition contest torneo turnier")
FISHERY = Words(
    "*tourn* derby recreat* rec sport* commerc* comm charter* guide* subsist* tribal fun casual "
    "leisure torneo turnier"
)

ALIVE = Words("alive live living active moving moved swimming normal ok viv* lebend* surviv*")
DEAD = Words(
    "dead died death deceased mort* carcass inactive stationary motionless muert* tot expired"
)
DEPARTED = Words("emigra*")
STATUS = Words(
    "signal* status state fate condition code sensor pulse mode result estado etat statut senal"
)
HEARD = Words("detect* heard found located present seen contact*")
RECEIVER = Words("receiver* rcvr rx* hydrophone* antenna* logger vr* reader recept*")
DEVICE = Words("unit device serial sn")
UTC = Words("utc gmt")
STATION = Words("station* site* location* array")
HITS = Words("pings hits")
PINGS = Words("ping* detections dets hits count* n total")

FISH_SHEET = Words("fish tagg* tags releas* mark* captures capture biometric* animals")
RETURNS_SHEET = Words("*return* recap* recover* report* angler* catch* harvest* call* phone*")
TRACKING_SHEET = Words("detect* track* telem* reloc* signal* fixes locations radio")
BATCH = Words("batch* lot lots")
RECAPTURE = Words("recap* return* recover* harvest* death")
COLOUR = Words("colo*r colour crew")
KINDS_OF_FISH = Words(
    "*bass *trout *salmon walleye sauger pike musk* perch crappie *catfish sturgeon char* drum cod "
    "snapper grouper flounder carp largemouth smallmouth spotted lmb smb spb alb stb wae rbt"
)
ONE_OF_THE_TAGS = Words("*tag tag* floy* dart* tbar* left right first second")
WHICH = Words("2 b second right")
LOST = Words("lost miss* shed*")
BATTERY = Words("batt* *life lifespan expir* exp off eol caduc*")
OF_THE_FISH = Words("fish* *tag tag* animal* transmit*")
OF_SOMETHING_ELSE = Words(
    "search* survey* trip event record row line call report site station* receiver* found heard of"
)
GROUP = Words("group species sex")
TRAIT = Words("sex male female age stage matur* group species lost removed id fish")
