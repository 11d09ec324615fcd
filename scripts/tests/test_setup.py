"""scripts/setup on machines that lack things, made from a PATH of a few real tools and recording stand-ins."""

import shutil
import subprocess

import pytest

from geatools import ROOT


@pytest.fixture
def machine(tmp_path):
    for tool in ("bash", "cat", "cut", "dirname", "env", "sed", "sort"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    return tmp_path


def stand_in(machine, name, body):
    (machine / name).write_text(f"#!/bin/sh\n{body}\n")
    (machine / name).chmod(0o755)


def set_up(machine, *parts, **variables):
    env = {"PATH": str(machine), "HOME": str(machine), **variables}
    return subprocess.run([ROOT / "scripts/setup", *parts], env=env, capture_output=True, text=True, check=False)


def add_apt(machine):
    stand_in(machine, "sudo", 'exec env "$@"')
    stand_in(machine, "true", "")
    stand_in(machine, "apt-get", 'echo "$@" >>"$HOME/apt.log"')


def test_elsewhere_it_names_what_is_missing_and_the_modules(machine):
    done = set_up(machine, "build")
    assert done.returncode == 1
    assert all(text in done.stderr for text in ("not Debian or Ubuntu", "PETSC_DIR", "HDF5_DIR", "module load"))


def test_on_debian_it_installs_only_what_is_missing_and_says_so(machine):
    add_apt(machine)
    stand_in(machine, "munged", "")
    done = set_up(machine, "slurm")
    assert done.returncode == 0
    assert "Installing with apt: slurm-wlm iproute2" in done.stderr
    assert (machine / "apt.log").read_text().endswith("--no-install-recommends slurm-wlm iproute2\n")


def test_srun_will_do_for_a_launcher(machine):
    assert "a launcher" in set_up(machine, "build").stderr
    stand_in(machine, "srun", "")
    assert "a launcher" not in set_up(machine, "build").stderr


def test_it_installs_nothing_when_told_not_to(machine):
    add_apt(machine)
    assert set_up(machine, "gmsh", GEA_INSTALL="no").returncode == 1
    assert not (machine / "apt.log").exists()


def test_an_old_rust_is_joined_by_a_new_one(machine):
    add_apt(machine)
    stand_in(machine, "cargo", "")
    stand_in(machine, "rustup", 'echo "$@" >>"$HOME/rustup.log"')
    stand_in(machine, "rustc", '[ "$RUSTUP_TOOLCHAIN" = stable ] && echo "rustc 1.100.0" || echo "rustc 1.9.0"')
    assert set_up(machine, "build").returncode == 0
    assert "toolchain install stable" in (machine / "rustup.log").read_text()
