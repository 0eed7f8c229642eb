"""Open a page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
SCRIPT = """<script>addEventListener("load", () => {
%s
document.body.replaceChildren(document.createElement("pre"));
document.body.firstChild.textContent = JSON.stringify(seen);
})</script>"""


def seen_in_browser(page, probe, folder):
    """The value that the JavaScript `probe` gives to `seen`. The page must need no other file."""
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium")
    (alone := folder / "alone.html").write_text(page + SCRIPT % probe, encoding="utf-8")
    flags = FLAGS + " --no-sandbox" * (os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={folder / 'profile'}", alone.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
    return json.loads(html.unescape(re.search("<body><pre>(.*)</pre>", dom)[1]))
