"""A published work, and those on which the methods of every family rest."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """``authors`` are written as in a list of references: "Self, S. G.; Liang, K.-Y."."""

    authors: str
    year: int
    work: str
    doi: str = ""

    @property
    def who(self) -> str:
        """As the text names them: "Self and Liang", or "Yao et al."."""
        surnames = [author.split(",")[0] for author in self.authors.split("; ")]
        return " and ".join(surnames) if len(surnames) <= 2 else f"{surnames[0]} et al."

    def __str__(self) -> str:
        return f"{self.who} {self.year}"

    @property
    def in_full(self) -> str:
        link = f" https://doi.org/{self.doi}" if self.doi else ""
        return f"{self.authors.rstrip('.')}. {self.year}. {self.work}.{link}"


HIDDEN_MARKOV = Reference(
    "McClintock, B. T.; Langrock, R.; Gimenez, O.; Cam, E.; Borchers, D. L.; Glennie, R.; "
    "Patterson, T. A.",
    2020,
    "Uncovering ecological state dynamics with hidden Markov models. Ecology Letters 23:1878-1903",
    "10.1111/ele.13610",
)
EMCEE = Reference(
    "Foreman-Mackey, D.; Hogg, D. W.; Lang, D.; Goodman, J.",
    2013,
    "emcee: the MCMC hammer. Publications of the Astronomical Society of the Pacific 125:306-312",
    "10.1086/670067",
)
HAMILTONIAN = Reference(
    "Duane, S.; Kennedy, A. D.; Pendleton, B. J.; Roweth, D.",
    1987,
    "Hybrid Monte Carlo. Physics Letters B 195:216-222",
    "10.1016/0370-2693(87)91197-X",
)
CONVERGENCE = Reference(
    "Vehtari, A.; Gelman, A.; Simpson, D.; Carpenter, B.; Bürkner, P.-C.",
    2021,
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16:667-718",
    "10.1214/20-BA1221",
)
LOO = Reference(
    "Vehtari, A.; Gelman, A.; Gabry, J.",
    2017,
    "Practical Bayesian model evaluation using leave-one-out cross-validation and WAIC. "
    "Statistics and Computing 27:1413-1432",
    "10.1007/s11222-016-9696-4",
)
STACKING = Reference(
    "Yao, Y.; Vehtari, A.; Simpson, D.; Gelman, A.",
    2018,
    "Using stacking to average Bayesian predictive distributions. Bayesian Analysis 13:917-1007",
    "10.1214/17-BA1091",
)
AKAIKE_WEIGHTS = Reference(
    "Burnham, K. P.; Anderson, D. R.",
    2002,
    "Model selection and multimodel inference: a practical information-theoretic approach, 2nd "
    "edition. Springer, New York",
    "10.1007/b97636",
)
DISCREPANCY = Reference(
    "Freeman, M. F.; Tukey, J. W.",
    1950,
    "Transformations related to the angular and the square root. Annals of Mathematical "
    "Statistics 21:607-611",
    "10.1214/aoms/1177729756",
)
POWER_SCALING = Reference(
    "Kallioinen, N.; Paananen, T.; Bürkner, P.-C.; Vehtari, A.",
    2024,
    "Detecting and diagnosing prior and likelihood sensitivity with power-scaling. Statistics and "
    "Computing 34:57",
    "10.1007/s11222-023-10366-5",
)
BOUNDARY_TESTS = Reference(
    "Self, S. G.; Liang, K.-Y.",
    1987,
    "Asymptotic properties of maximum likelihood estimators and likelihood ratio tests under "
    "nonstandard conditions. Journal of the American Statistical Association 82:605-610",
    "10.1080/01621459.1987.10478472",
)
GENERAL = (
    HIDDEN_MARKOV,
    EMCEE,
    HAMILTONIAN,
    CONVERGENCE,
    LOO,
    STACKING,
    AKAIKE_WEIGHTS,
    DISCREPANCY,
    POWER_SCALING,
    BOUNDARY_TESTS,
)
