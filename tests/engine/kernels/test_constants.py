import subprocess
import sys


def test_the_constants_are_what_their_script_derives(checkout):
    script = checkout / "tools" / "derive_constants.py"
    derived = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert derived.stdout == (checkout / "engine" / "kernels" / "constants.py").read_text()
