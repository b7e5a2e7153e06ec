"""The list of packages, which setup.cfg cannot find under two roots."""

from setuptools import find_packages, setup

setup(packages=find_packages(include=["hmmtag", "hmmtag.*"]) + find_packages("kernels"))
