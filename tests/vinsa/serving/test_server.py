"""The server, over loopback sockets, with clients that follow Vosk's protocol."""

import asyncio
import gc
import json
import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest
import soundfile
import soxr
from websockets.exceptions import ConnectionClosed, ConnectionClosedOK, InvalidStatus
from websockets.sync.client import connect as connect_by_proxy

import vinsa
from tests.support import CLIP, CLIP_TEXT, DATA, ROOT

SAMPLES = soundfile.read(CLIP, dtype="int16")[0]
WIDE = SAMPLES.tobytes()
NARROW = soxr.resample(SAMPLES, 16000, 8000).tobytes()
ASKING = "#JSGF V1.0; grammar g; public <g> = is there anything cheaper on <day> {when};"


def connect(url, **settings):
    return connect_by_proxy(url, proxy=None, **settings)


@contextmanager
def running(recognizer, **options):
    urls = queue.Queue()
    stop = threading.Event()
    arguments = {"port": 0, "jobs": 1, "ready": urls.put, "stop": stop, **options}
    thread = threading.Thread(target=vinsa.serve, args=[recognizer], kwargs=arguments)
    thread.start()
    try:
        yield urls.get(timeout=300)
    finally:
        stop.set()
        thread.join()
        gc.unfreeze()


@pytest.fixture(scope="module")
def url(recognizer):
    with running(recognizer, allow_origin=["https://app.example"], max_list_size=20, max_message_bytes=400_000) as url:
        yield url


def pieces(audio, size=3200):
    return [audio[start : start + size] for start in range(0, len(audio), size)]


def ask(client, message):
    client.send(message)
    return json.loads(client.recv(60))


def configure(client, **config):
    client.send(json.dumps({"config": config}))


def said(url, audio=WIDE, **config):
    """The last reply of a call that sends all its audio at once."""
    with connect(url) as client:
        configure(client, sample_rate=16000, **config)
        assert "partial" in ask(client, audio)
        return ask(client, '{"eof" : 1}')


def health(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url.replace("ws:", "http:") + "/health") as response:
        return response.status


def test_a_client_that_waits_for_each_reply(url):
    with connect(url) as client:
        configure(client, sample_rate=16000.0, words=1)
        partials = [ask(client, piece)["partial"] for piece in pieces(WIDE)]
        final = ask(client, '{"eof" : 1}')
        with pytest.raises(ConnectionClosedOK):
            client.recv(10)
    assert partials[0] == ""
    assert partials[-1].startswith("is there anything")
    assert final["text"] == CLIP_TEXT
    assert [list(word) for word in final["result"]] == [["word", "start", "end", "conf"]] * 6


def test_a_telephone_client_that_sends_no_config_and_never_waits(url):
    messages = [*pieces(NARROW + bytes(24000)), b"", b"\0"]
    with connect(url, subprotocols=["ws"]) as client:
        for message in [*messages, '{"eof":1}']:
            client.send(message)
        replies = [json.loads(reply) for reply in client]
    assert client.subprotocol == "ws"
    assert len(replies) == len(messages) + 1
    assert [reply["text"] for reply in replies if "text" in reply] == [CLIP_TEXT, ""]
    assert replies[-1] == {"text": ""}


@pytest.mark.parametrize("alternatives", [0, 3])
def test_utterances_that_end_in_one_message_share_its_reply(url, alternatives):
    with connect(url) as client:
        configure(client, max_alternatives=alternatives, grammar=ASKING, lists={"day": ["Saturday"]})
        reply = ask(client, (NARROW + bytes(24000)) * 2)
    best = reply["alternatives"][0] if alternatives else reply
    assert best["text"] == f"{CLIP_TEXT} {CLIP_TEXT}"
    assert len(best["result"]) == 12
    assert [tag["first"] for tag in reply["tags"]] == [5, 11]


def test_a_call_goes_on_after_a_reset_with_another_config_and_the_same_clock(url):
    with connect(url) as client:
        ask(client, NARROW)
        first = ask(client, '{"reset" : 1}')
        configure(client, sample_rate=16000, grammar=ASKING, lists={"day": ["Friday", "Saturday!"]})
        ask(client, WIDE)
        second = ask(client, '{"reset" : 1}')
        configure(client, lists={"day": ["SATURDAY"]}, words=False)
        ask(client, WIDE)
        third = ask(client, '{"eof" : 1}')
    assert "matched" not in first
    assert second["matched"] is True
    assert second["tags"][0]["text"] == "Saturday!"
    assert second["result"][0]["start"] == pytest.approx(first["result"][0]["start"] + len(SAMPLES) / 16000, abs=0.1)
    assert third["tags"][0]["text"] == "SATURDAY"
    assert "result" not in third


def test_alternatives_come_best_first(url):
    entries = said(url, max_alternatives=3)["alternatives"]
    confidences = [entry["confidence"] for entry in entries]
    assert entries[0]["text"] == CLIP_TEXT
    assert [word["word"] for word in entries[0]["result"]] == CLIP_TEXT.split()
    assert confidences == sorted(confidences, reverse=True)


def test_a_phrase_list_allows_its_words_in_any_order(url):
    reply = said(url, phrase_list=["saturday on cheaper", "anything there is", "[unk]"])
    assert reply["text"] == CLIP_TEXT
    assert list(reply) == ["text", "result"]


def test_other_speech_is_named_only_where_the_phrase_list_asks_for_that(url):
    assert said(url, phrase_list=["yes no", "[unk]"])["text"] == "[unk]"
    assert set(said(url, phrase_list=["yes no"])["text"].split()) in ({"yes"}, {"no"}, {"yes", "no"})


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        ("hello", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ('{"stop": 1}', "no command"),
        ({"model": "other"}, "cannot choose the model"),
        ({"pause": "long"}, "pause"),
        ({"grammar": str(DATA / "travel.gram")}, "must be an array"),
        ({"grammar": ASKING, "lists": {"day": str(DATA / "dev.txt")}}, "must be an array"),
        ({"grammar": "#JSGF V1.0; grammar g; import <travel.city>; public <g> = <city>;"}, "import"),
        ({"grammar": "#JSGF V1.0; public <g> = (yes;"}, "line 1"),
        ({"phrase_list": list("abcdefghijklmnopqrstuvwxyz")}, "more than 20 entries"),
        ({"sample_rate": "fast"}, "must be a number"),
        ({"sample_rate": 3}, "3 Hz"),
        ({"encoding": ["opus"]}, "must be one of"),
        ({"max_alternatives": -1}, "whole number"),
        (bytes(400_001), "longer than 400,000 bytes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_says_why_and_costs_another_call_nothing(url, message, reason):
    with connect(url) as other, connect(url) as client:
        ask(other, NARROW)
        reply = ask(client, json.dumps({"config": message}) if isinstance(message, dict) else message)
        with pytest.raises(ConnectionClosed):
            client.recv(10)
        assert ask(other, '{"eof" : 1}')["text"] == CLIP_TEXT
    assert reason in reply["error"]


@pytest.mark.parametrize("origin", ["https://other.example", "null", "https://app.example.org", "http://127.0.0.1:1"])
def test_a_page_of_another_origin_is_refused(url, origin):
    with pytest.raises(InvalidStatus, match="403"):
        connect(url, origin=origin)


def test_an_allowed_origin_and_the_server_s_own_are_served(url):
    for origin in "https://app.example", url.replace("ws:", "http:"):
        with connect(url, origin=origin) as client:
            assert ask(client, '{"eof" : 1}') == {"text": ""}


def test_a_token_guards_calls_but_not_the_health_check(recognizer, monkeypatch):
    monkeypatch.setenv("VINSA_TOKEN", "a+secret")
    with running(recognizer) as url:
        assert health(url) == 200
        for ending in "", "/?token=wrong", "/?token=%ff":
            with pytest.raises(InvalidStatus, match="401"):
                connect(url + ending)
        assert said(url + "/?token=a%2Bsecret")["text"] == CLIP_TEXT
        with connect(url, additional_headers={"Authorization": "Bearer a+secret"}) as client:
            assert ask(client, b"") == {"partial": ""}


def test_calls_are_limited_and_an_idle_or_vanished_one_makes_room(recognizer):
    with running(recognizer, max_connections=1, idle_seconds=1) as url:
        with connect(url) as idle:
            ask(idle, b"")
            with connect(url) as extra:
                assert "limit of 1 calls" in json.loads(extra.recv(10))["error"]
            assert "Nothing came for 1 seconds" in json.loads(idle.recv(10))["error"]
        with connect(url) as vanishing:
            ask(vanishing, NARROW)
            vanishing.socket.shutdown(socket.SHUT_RDWR)
        time.sleep(0.5)
        assert said(url)["text"] == CLIP_TEXT


def test_a_port_that_is_taken_is_refused(recognizer, url):
    with pytest.raises(vinsa.VinsaError, match="another --host or --port"):
        vinsa.serve(recognizer, port=int(url.rpartition(":")[2]))


@pytest.mark.skipif(sys.platform != "linux", reason="finds the server's second process through /proc")
def test_the_command_replaces_a_lost_process_and_answers_open_calls_on_sigterm(travel_arpa):
    command = [sys.executable, "-m", "vinsa", "serve", "--lm", travel_arpa, "--port", "0", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=ROOT) as server:
        try:
            url = next(line for line in server.stderr if line.startswith("Listening")).split()[-1]
            (worker,) = Path(f"/proc/{server.pid}/task/{server.pid}/children").read_text().split()
            os.kill(int(worker), signal.SIGKILL)
            assert "Starting another" in server.stderr.readline()
            with connect(url) as first, connect(url) as second:
                ask(first, NARROW)
                ask(second, NARROW)
                server.terminate()
                assert [json.loads(client.recv(60))["text"] for client in (first, second)] == [CLIP_TEXT] * 2
            assert server.wait(60) == 0
            assert server.stderr.read().count("ended its call") == 2
        finally:
            server.kill()


def test_a_config_as_other_clients_write_it_is_taken(url):
    with connect(url) as client:
        configure(client, sample_rate="16000", words=None, transcript_format="plain")
        ask(client, WIDE)
        assert ask(client, '{"eof" : 1}')["text"] == CLIP_TEXT


def test_a_whole_wav_file_is_heard_at_its_own_rate(url):
    with connect(url) as client:
        ask(client, CLIP.read_bytes())
        assert ask(client, '{"eof" : 1}')["text"] == CLIP_TEXT


def test_results_carry_values_chances_and_guesses(url):
    result = said(url, grammar=ASKING, lists={"day": {"saturday": 6, "monday": 1}})
    assert result["tags"][0]["value"] == 6
    assert result["chance"] > 0.9
    refused = said(url, grammar=ASKING, lists={"day": ["saturday"]}, reject_below=1)
    assert (refused["matched"], refused["guess"]["text"]) == (False, CLIP_TEXT)


def test_a_silent_caller_gets_no_input(url):
    with connect(url) as client:
        configure(client, no_input=1)
        assert ask(client, bytes(24000))["no_input"] is True


def test_calls_are_logged_without_their_words_and_counted(recognizer, caplog):
    caplog.set_level("INFO", "vinsa")
    with running(recognizer) as url:
        said(url)
        with connect(url) as client:
            ask(client, "hello")
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http{url[2:]}/metrics") as reply:
            metrics = reply.read().decode()
    assert "vinsa_calls_total 2.0" in metrics
    assert "vinsa_refusals_total 1.0" in metrics
    assert "not JSON" in caplog.text
    assert "ended its call" in caplog.text
    assert "cheaper" not in caplog.text


def test_costly_work_is_refused_before_it_is_done(recognizer):
    grammar = "#JSGF V1.0; grammar g; public <g> = " + "[is] " * 3100 + ";"
    with running(recognizer) as url, connect(url) as client:
        assert "limit" in ask(client, json.dumps({"config": {"grammar": grammar}}))["error"]


def test_the_server_runs_in_a_program_s_own_event_loop(recognizer):
    async def call():
        urls = asyncio.Queue()
        server = asyncio.create_task(vinsa.serve_async(recognizer, port=0, ready=urls.put_nowait))
        result = await asyncio.to_thread(said, await urls.get())
        server.cancel()
        await asyncio.gather(server, return_exceptions=True)
        return result

    assert asyncio.run(call())["text"] == CLIP_TEXT
    assert gc.isenabled()


def test_other_machines_are_not_served_without_a_token(recognizer):
    with pytest.raises(vinsa.VinsaError, match="VINSA_TOKEN"):
        vinsa.serve(recognizer, host="0.0.0.0")
