"""usage: compile.py [--checked] WORK DESTINATION

Compiles the modules of rcoa_planner whose first line asks for it, with Cython 0.29 or 3. The
binaries go into DESTINATION/rcoa_planner, in place of any that are there. The solver's generated
code is compiled too. WORK keeps what was built, so that the next call compiles only what has
changed. setup.py uses `extensions` and `prebuild` instead.

--checked is for tests: an index out of range, or an attribute of None, raises an exception.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import Cython
from Cython.Build import cythonize
from declare import Declarations
from infer import PACKAGE
from setuptools import Distribution, Extension

ROOT = Path(__file__).absolute().parents[1]
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
VERSION = tuple(int(part) for part in Cython.__version__.split(".")[:2])
DIRECTIVES = {
    "annotation_typing": False,  # declare.py reads the annotations, alike for every Cython
    "infer_types": False,
    "auto_pickle": False,
    "binding": False,
    "cdivision": True,
    "wraparound": False,
}
CHECKS = ("boundscheck", "initializedcheck", "nonecheck")
# No fused multiply-add, so that the results are those of the interpreted source on any processor.
FLAGS = ["-g0", "-fno-math-errno", "-ffp-contract=off", "-fstrict-aliasing"]
# The processor stalls when it loads as one vector two numbers that it has just stored apart.
FLAGS += ["-fno-tree-slp-vectorize"]
SHARED = f"{PACKAGE}.numeric._views"  # from Cython 3.1 on, typed views are compiled only once
PREBUILD = f"""
import shutil, sys, pathlib, {PACKAGE}
{PACKAGE}.Planner()
pathlib.Path(sys.argv[1]).mkdir(parents=True)
for entry in {PACKAGE}.solvers.cache.used:
    shutil.copy(entry, sys.argv[1])
"""


def write_sources(work: Path, checked: bool) -> list[str]:
    """Write what differs, since Cython goes by time stamps. Returns the modules' names."""
    noexcept = None if checked else "noexcept" if VERSION >= (3, 0) else ""
    declarations = Declarations(ROOT, noexcept)
    wanted = {}
    for name, text in declarations.files().items():
        file = Path(name.replace(".", "/"))
        wanted[work / file.with_suffix(".pxd")] = text.encode()
        wanted[work / file.with_suffix(".py")] = (ROOT / file.with_suffix(".py")).read_bytes()
        wanted |= {work / folder / "__init__.py": b"" for folder in list(file.parents)[:-1]}
    recipe = work / "recipe"
    wanted[recipe] = Path(__file__).read_bytes() + f"{Cython.__version__} {checked}".encode()
    if recipe.exists() and recipe.read_bytes() != wanted[recipe]:
        shutil.rmtree(work)
    for file in set((work / PACKAGE).rglob("*.p*")) - set(wanted):
        file.unlink()
    for file, content in wanted.items():
        if not file.exists() or file.read_bytes() != content:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
    return [module.name for module in declarations.modules]


def extensions(
    work: Path, checked: bool = False, optional: bool = True, processes: int = 0
) -> list[Extension]:
    """The modules, translated to C under `work`, by this process or by several others."""
    sources = dict.fromkeys(write_sources(work, checked), ".py")
    options = {"nthreads": processes}
    if VERSION >= (3, 1) and (work / PACKAGE / "numeric").is_dir():
        sources[SHARED], options["shared_utility_qualified_name"] = ".c", SHARED
    modules = [
        Extension(
            name,
            [str(work / (name.replace(".", "/") + suffix))],
            extra_compile_args=[*FLAGS, *(["-O0"] if checked else ["-O3", "-fno-trapping-math"])],
            define_macros=[("CYTHON_CCOMPLEX", "0")],  # C's own complex product is a slow call
        )
        for name, suffix in sources.items()
    ]
    directives = DIRECTIVES | dict.fromkeys(CHECKS, checked)
    if VERSION >= (3, 1):  # they are about constructors, whose speed does not matter
        directives["show_performance_hints"] = False
    made = cythonize(
        modules, include_path=[str(work)], compiler_directives=directives, quiet=True, **options
    )
    for module in made:
        module.optional = optional  # with no C compiler, pip still installs the Python interface
    return made


def prebuild(work: Path, destination: Path) -> None:
    """Compile the default solver's generated code, which is the same for every vehicle."""
    built = destination.absolute() / PACKAGE / "solvers" / "prebuilt"
    shutil.rmtree(built, ignore_errors=True)
    command = [sys.executable, "-W", "ignore", "-c", PREBUILD, str(built)]
    cache = {"RCOA_CACHE_DIR": str(work.absolute() / "cache")}
    done = subprocess.run(command, cwd=ROOT, env=os.environ | cache, capture_output=True, text=True)
    if done.returncode:
        print(f"The solver will be compiled at the first start: {done.stderr.splitlines()[-1]}")


def main(work: Path, destination: Path, checked: bool) -> None:
    for old in (destination / PACKAGE).rglob(f"*{SUFFIX}"):
        old.unlink()  # first, so that a failure leaves no stale binary
    work.mkdir(parents=True, exist_ok=True)
    os.chdir(work)
    modules = extensions(Path("sources"), checked, optional=False, processes=os.cpu_count() or 0)
    build = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    build.build_lib, build.build_temp, build.parallel = "sources/lib", "sources/objects", True
    build.ensure_finalized()
    files = [Path(module.name.replace(".", "/") + SUFFIX) for module in modules]
    # Older setuptools compare whole seconds, and would miss an edit just after a build.
    for module, file in zip(modules, files, strict=True):
        built, source = Path(build.build_lib) / file, Path(module.sources[0])
        if built.exists() and built.stat().st_mtime_ns <= source.stat().st_mtime_ns:
            built.unlink()
    build.run()
    for file in files:
        (destination / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(build.build_lib) / file, destination / file)
    if not checked:
        prebuild(work, destination)


if __name__ == "__main__":
    folders = [Path(argument).absolute() for argument in sys.argv[1:] if argument != "--checked"]
    if len(folders) != 2:
        sys.exit(__doc__)
    main(*folders, "--checked" in sys.argv)
