"""usage: compile.py WORK DESTINATION

Compiles every module of rcoa_planner that has a .pxd file beside it, with Cython 0.29 or 3.
The binaries go into DESTINATION/rcoa_planner, in place of any that are there. WORK keeps what was
built, so that the next call compiles only what has changed. setup.py uses `extensions` instead.
"""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Distribution, Extension

ROOT = Path(__file__).absolute().parents[1]
PACKAGE = "rcoa_planner"
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # the annotations are mypy's; C's types are in the .pxd files
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
}
# No fused multiply-add, so that the results are those of the interpreted source on any processor.
FLAGS = ["-O2", "-g0", "-fno-math-errno", "-ffp-contract=off"]


def extensions(optional: bool = True) -> list[Extension]:
    """The modules under the working directory, translated to C."""
    modules = [
        Extension(
            ".".join(file.with_suffix("").parts),
            [str(file.with_suffix(".py"))],
            extra_compile_args=FLAGS,
            define_macros=[("CYTHON_CCOMPLEX", "0")],  # C's own complex product is a slow call
        )
        for file in sorted(Path(PACKAGE).rglob("*.pxd"))
    ]
    directives = dict(DIRECTIVES)
    if not Cython.__version__.startswith("0."):
        directives["legacy_implicit_noexcept"] = True  # 0.29.28 does not know the keyword
    made = cythonize(modules, build_dir="build", compiler_directives=directives, quiet=True)
    for module in made:
        module.optional = optional  # with no C compiler, pip still installs the Python interface
    return made


def copy_sources(work: Path) -> None:
    """Copy what differs. Cython goes by time stamps, and so they then follow the contents."""
    declarations = list((ROOT / PACKAGE).rglob("*.pxd"))
    wanted = {
        work / file.relative_to(ROOT): file.read_bytes()
        for pxd in declarations
        for file in (pxd, pxd.with_suffix(".py"), pxd.with_name("__init__.py"))
    }
    wanted[work / PACKAGE / "__init__.py"] = b""
    recipe = work / "recipe"
    wanted[recipe] = Path(__file__).read_bytes() + Cython.__version__.encode()
    if recipe.exists() and recipe.read_bytes() != wanted[recipe]:
        shutil.rmtree(work)
    for file in set((work / PACKAGE).rglob("*.p*")) - set(wanted):
        file.unlink()
    for file, content in wanted.items():
        if not file.exists() or file.read_bytes() != content:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)


def main(work: Path, destination: Path) -> None:
    for old in (destination / PACKAGE).rglob(f"*{SUFFIX}"):
        old.unlink()  # first, so that a failure leaves no stale binary
    copy_sources(work)
    os.chdir(work)
    modules = extensions(optional=False)
    build = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    build.build_lib, build.build_temp, build.parallel = "lib", "objects", True
    build.ensure_finalized()
    build.run()
    for module in modules:
        file = Path(module.name.replace(".", "/") + SUFFIX)
        (destination / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path("lib") / file, destination / file)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*(Path(argument).absolute() for argument in sys.argv[1:]))
