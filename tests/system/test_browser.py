"""Optuna's dashboard on a campaign's journal, as a reviewer opens it."""

import re
import shutil
import socket
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from mmal import open_campaign
from tests.support import wait_for

pytestmark = pytest.mark.slow


def test_optunas_dashboard_shows_each_tuning_with_its_winner(page, processes, finished):
    journal = shutil.copy(finished / "optuna.log", processes.home)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = processes.start(Path(sys.executable).with_name("optuna-dashboard"), journal, "--port", port)
    wait_for(lambda: "Listening" in server.log.read_text(), "the dashboard")
    page.goto(f"http://127.0.0.1:{port}")
    expect(page.get_by_text(re.compile("nsga2")).first).to_be_visible()
    page.get_by_text(re.compile("mosa")).first.click()
    campaign = open_campaign(finished)
    number = campaign.trials.query("algorithm == 'mosa' and status == 'winner'")["trial"].item()
    expect(page.get_by_text(f"Best Trial (number={number})")).to_be_visible()
    expect(page.get_by_text(re.compile(f"move: {campaign.tuned['mosa']['move']}"))).to_be_visible()
    expect(page.locator(".js-plotly-plot .point").first).to_be_visible()
