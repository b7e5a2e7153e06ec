"""The published models on which the families build."""

from hmmtag.report.references import Reference

BACHELER = Reference(
    "Bacheler, N. M.; Buckel, J. A.; Hightower, J. E.; Paramore, L. M.; Pollock, K. H.",
    2009,
    "A combined telemetry-tag return approach to estimate fishing and natural mortality rates of "
    "an estuarine fish. Canadian Journal of Fisheries and Aquatic Sciences 66:1230-1244",
    "10.1139/F09-076",
)
BARKER = Reference(
    "Barker, R. J.",
    1997,
    "Joint modeling of live-recapture, tag-resight, and tag-recovery data. Biometrics 53:666-677",
    "10.2307/2533966",
)
BROWNIE = Reference(
    "Brownie, C.; Anderson, D. R.; Burnham, K. P.; Robson, D. S.",
    1985,
    "Statistical inference from band recovery data: a handbook, 2nd edition. U.S. Fish and "
    "Wildlife Service, Resource Publication 156",
)
BURNHAM = Reference(
    "Burnham, K. P.",
    1993,
    "A theory for combined analysis of ring recovery and recapture data. Pages 199-213 in Marked "
    "individuals in the study of bird population. Birkhäuser, Basel",
)
CORMACK = Reference(
    "Cormack, R. M.",
    1964,
    "Estimates of survival from the sighting of marked animals. Biometrika 51:429-438",
    "10.1093/biomet/51.3-4.429",
)
HOENIG = Reference(
    "Hoenig, J. M.; Barrowman, N. J.; Hearn, W. S.; Pollock, K. H.",
    1998,
    "Multiyear tagging studies incorporating fishing effort data. Canadian Journal of Fisheries "
    "and Aquatic Sciences 55:1466-1476",
    "10.1139/f97-256",
)
JIANG = Reference(
    "Jiang, H.; Pollock, K. H.; Brownie, C.; Hoenig, J. M.; Latour, R. J.; Wells, B. K.; "
    "Hightower, J. E.",
    2007,
    "Tag return models allowing for harvest and catch and release: evidence of environmental and "
    "management impacts on striped bass fishing and natural mortality rates. North American "
    "Journal of Fisheries Management 27:387-396",
    "10.1577/M06-089.1",
)
LEBRETON = Reference(
    "Lebreton, J.-D.; Burnham, K. P.; Clobert, J.; Anderson, D. R.",
    1992,
    "Modeling survival and testing biological hypotheses using marked animals: a unified approach "
    "with case studies. Ecological Monographs 62:67-118",
    "10.2307/2937171",
)
LILJESTRAND = Reference(
    "Liljestrand, E. M.; Wilberg, M. J.; Schueller, A. M.",
    2019,
    "Estimation of movement and mortality of Atlantic menhaden during 1966-1969 using a Bayesian "
    "multi-state mark-recovery model. Fisheries Research 210:204-213",
    "10.1016/j.fishres.2018.10.015",
)
POLLOCK = Reference(
    "Pollock, K. H.; Winterstein, S. R.; Bunck, C. M.; Curtis, P. D.",
    1989,
    "Survival analysis in telemetry studies: the staggered entry design. Journal of Wildlife "
    "Management 53:7-15",
    "10.2307/3801296",
)
PRADEL = Reference(
    "Pradel, R.",
    2005,
    "Multievent: an extension of multistate capture-recapture models to uncertain states. "
    "Biometrics 61:442-447",
    "10.1111/j.1541-0420.2005.00318.x",
)
RUBINO = Reference(
    "Rubino, M. J.",
    2024,
    "Mortality components for two Micropterus spp. in a Southeastern reservoir: a high-value "
    "reward and radio telemetry approach. M.S. thesis, Auburn University",
)
SADLER = Reference(
    "Sadler, P. W.; Smith, M. W.; Hoenig, J. M.; Harris, R. E.; Goins, L. M.; Wilk, R. J.",
    2010,
    "Evaluation of striped bass stocks in Virginia: monitoring and tagging studies, 2005-2009. "
    "Virginia Institute of Marine Science, annual report F-77-R-22",
)
SCHWARZ = Reference(
    "Schwarz, C. J.; Schweigert, J. F.; Arnason, A. N.",
    1993,
    "Estimating migration rates using tag-recovery data. Biometrics 49:177-193",
    "10.2307/2532612",
)
SEBER = Reference(
    "Seber, G. A. F.",
    1970,
    "Estimating time-specific survival and reporting rates for adult birds from band returns. "
    "Biometrika 57:313-318",
)
SMITH = Reference(
    "Smith, D. R.; Burnham, K. P.; Kahn, D. M.; He, X.; Goshorn, C. J.; Hattala, K. A.; "
    "Kahnle, A. W.",
    2000,
    "Bias in survival estimates from tag-recovery models where catch-and-release is common, with "
    "an example from Atlantic striped bass (Morone saxatilis). Canadian Journal of Fisheries and "
    "Aquatic Sciences 57:886-897",
)
