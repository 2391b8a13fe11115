"""Names outside ASCII, in any locale and either spelling of their accents."""

import os
import shutil
import subprocess
import sys
import unicodedata

import pytest

import tngraph as tn
from tests.support import COMMAND, error_of

SOURCE = "circuit entrée(été, b) -> (né) { né = ~été & b }\ncircuit last(a) -> (y) { y = a }"


def run_in(locale, encoding, folder):
    """Export a circuit, with every argument and file name in `encoding`."""
    source, target, top = (each.encode(encoding) for each in ("é.tn", "à.blif", "entrée"))
    (folder / os.fsdecode(source)).write_text(SOURCE, "utf-8")
    setting = {"LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "LOCPATH": folder}
    command = [*COMMAND, "export", source, "--top", top, "-o", target]
    setting["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    done = subprocess.run(command, cwd=folder, env=os.environ | setting, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "wrote à.blif" in done.stderr.decode() or (locale, encoding) == ("C", "latin-1")
    assert tn.load(folder / os.fsdecode(target)).outputs == ("né",)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names have one encoding")
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("locale", ["C", "latin1"])
def test_any_locale(locale, encoding, tmp_path):
    if locale == "latin1":
        build = ["localedef", "-i", "POSIX", "-f", "ISO-8859-1", tmp_path / locale]
        if shutil.which("localedef"):
            subprocess.run(build, capture_output=True)
        if not (tmp_path / locale / "LC_CTYPE").exists():
            pytest.skip("no Latin-1 locale can be built")
    run_in(locale, encoding, tmp_path)


@pytest.mark.parametrize(("stored", "typed"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_either_spelling_of_an_accent(stored, typed, cli, saved):
    def spelt(form, *texts):
        return [unicodedata.normalize(form, text) for text in texts]

    path = saved(*spelt(stored, "é.tn", SOURCE))
    saved(*spelt(typed, "v.csv", "été,b,né\n0,1,1"))
    for stimulus in (["--input", "été=0,b=1"], ["--beta=été=1,b=2"], ["--vectors", "v.csv"]):
        done = cli(*spelt(typed, "simulate", "é.tn", "--top", "entrée", *stimulus))
        assert (done.status, done.err) == (0, "")
    assert "overwritten" in cli("export", *spelt(typed, "é.tn"), "--to", "tn", "-o", path).err
    assert "no such file" in str(error_of(tn.load, path.with_name("è.tn")))
