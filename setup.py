"""The source folders lie at the top of the checkout, and install under the one name `thermobench`."""

from setuptools import find_packages, setup

FOLDERS = {
    "thermobench": "api",
    "thermobench.app": "app",
    "thermobench.drivers": "drivers",
    "thermobench.estimators": "estimators",
    "thermobench.models": "models",
    "thermobench.resources": "resources",
    "thermobench.resources.manual": "docs",  # the window shows it as its help
}

inner = [f"{name}.{package}" for name, folder in FOLDERS.items() for package in find_packages(folder)]
setup(packages=[*FOLDERS, *inner], package_dir=FOLDERS)
