"""For pip. colcon builds the package, and its messages, from CMakeLists.txt instead."""

import os
import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).with_name("scripts")))


def compiled() -> list[Extension]:
    from compile import extensions

    return extensions(Path("build") / "sources")


class BuildWithSolver(build_ext):
    def run(self) -> None:
        from compile import prebuild

        super().run()
        prebuild(Path("build"), Path("." if self.inplace else self.build_lib))


package = ElementTree.parse(Path(__file__).with_name("package.xml"))
extras = {
    "plot": ["matplotlib>=3.5"],
    "gps": ["pyproj>=3.3"],
    "replay": ["rosbags>=0.11.9"],
    "commonroad": [
        "commonroad-io==2024.3",
        "commonroad-drivability-checker==2025.4.0",
        "commonroad-route-planner==2025.1.0",
        "commonroad-reactive-planner==2025.1",
        "triangle",
    ],
    "dev": [
        "cython>=0.29.28",
        "daqp>=0.11",
        "setuptools>=64",
        "pytest>=6.2",
        "pytest-xdist",
        "ruff==0.17.8",
        "mypy==2.5.0",
        "types-PyYAML",
        "import-linter",
    ],
}

setup(
    name="rcoa_planner",
    version=package.findtext("version"),
    description=package.findtext("description"),
    long_description=Path(__file__).with_name("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license=package.findtext("license"),
    python_requires=">=3.10",
    packages=[
        *find_packages(include=["rcoa_planner*"]),
        "rcoa_planner.presets",
        "rcoa_planner.definitions",
    ],
    package_dir={
        "rcoa_planner": "rcoa_planner",
        "rcoa_planner.presets": "config",
        "rcoa_planner.definitions": "msg",
    },
    package_data={
        "": [
            "*.yaml",
            "*.rviz",
            "*.xml",
            "*.msg",
            "*.txt",
            "*.html",
            "*.js",
            "nav2/*",
            "gazebo/*",
            "scenarios/*.yaml",
            "fields/*.yaml",
            "py.typed",
        ]
    },
    ext_modules=[] if os.environ.get("RCOA_COMPILE") == "0" else compiled(),
    cmdclass={"build_ext": BuildWithSolver},
    options={"build_ext": {"parallel": os.cpu_count()}},
    install_requires=[
        "casadi>=3.7",
        "commonroad-vehicle-models>=3.0.2",
        "numpy>=1.21",
        "pyyaml>=5.4",
        "scipy>=1.8",
        "tqdm>=4.57",
        "transforms3d>=0.4.2",
    ],
    extras_require={**extras, "all": sorted({item for items in extras.values() for item in items})},
    entry_points={"console_scripts": ["rcoa = rcoa_planner.tools.cli:main"]},
)
