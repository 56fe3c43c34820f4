"""Published datasets, and downloads from a server of our own on loopback."""

import hashlib
import io
import json
import subprocess
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from helpers import RDBENCH, skip_unless_mirrored, wait_for

from rdbench import InputError, load_source
from rdbench.base import downloads
from rdbench.files.download import Remote

ROWS = np.arange(40_000.0).reshape(-1, 2)
np.save(buffer := io.BytesIO(), ROWS)
CONTENT = buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "shape", "variances"),
    [
        ("physics-10k", (8000, 2000, 16), (0.039932, 0.039742)),
        ("speech", (1_378_065, 146_384, 33), (72.820, 74.839)),
        ("speech-published", (1_398_748, 125_701, 33), (74.373, 57.524)),
        ("mnist", (60_000, 10_000, 784), (52.725, 52.848)),
        ("mnist-32", (60_000, 10_000, 1024), (57.816,)),
        ("kodak", (388_800, 36_864, 64), (2.98218, 2.94312)),
        ("fashion-mnist", (60_000, 10_000, 784), (68.216, 67.922)),
    ],
)
def test_shapes_and_variances(name, shape, variances):
    skip_unless_mirrored(name.removesuffix("-10k").removesuffix("-published").removesuffix("-32"))
    source = load_source(name)
    splits = source.sample("train"), source.sample("test")
    assert (*map(len, splits), source.dim) == shape
    assert [x.var(axis=0).sum() for x in splits[: len(variances)]] == pytest.approx(
        variances, rel=2e-5
    )
    assert isinstance(splits[0].base, np.memmap)


def test_kodak_has_its_means_and_the_image_as_unit():
    skip_unless_mirrored("kodak")
    source = load_source("kodak")
    means = [source.sample(split).mean() for split in ("train", "test")]
    assert means == pytest.approx([0.43401, 0.43156], abs=1e-5)
    assert np.bincount(source.units()).tolist() == [1536] * 24


def test_digits_need_no_download():
    train, test = (load_source("digits").sample(split) for split in ("train", "test"))
    assert (train.shape, test.shape, train.min(), train.max()) == ((1437, 64), (360, 64), 0, 1)


def test_marginals_and_units():
    skip_unless_mirrored("speech")
    skip_unless_mirrored("physics")
    for name, whole, columns in [
        ("speech-2d", "speech", [30, 10]),
        ("physics-2d", "physics", [12, 11]),
    ]:
        expected = load_source(whole).sample("test")[-2000:, columns]
        assert np.array_equal(load_source(name).sample("test")[-2000:], expected)
    units = load_source("speech-2d").units()
    assert (len(units), len(set(units))) == (146_384, 50)


def test_a_validation_source_divides_the_training_rows_and_keeps_their_shape():
    source = load_source({"kind": "validation", "source": "digits"})
    train, test = (source.sample(split) for split in ("train", "test"))
    original = load_source("digits").sample("train")
    assert sorted(map(tuple, [*train, *test])) == sorted(map(tuple, original))
    assert len(test) == pytest.approx(len(original) / 10, abs=5)
    assert source.shape == (8, 8)


def test_a_validation_source_needs_a_dataset_with_enough_rows():
    with pytest.raises(InputError, match="circle is synthetic"):
        load_source({"kind": "validation", "source": "circle"})
    few = {"kind": "array", "data": np.arange(20.0).reshape(10, 2)}
    with pytest.raises(InputError, match="has 8 training rows"):
        load_source({"kind": "validation", "source": few}).sample()


def test_a_git_object_id_is_a_digest_too():
    skip_unless_mirrored("physics")
    remote = load_source("physics").test_file.model_copy(update={"sha256": None})
    assert (
        remote.model_copy(update={"git_blob": "20289fe1669a1ad61425ad629239066f2e824130"})
        .fetch()
        .exists()
    )
    with pytest.raises(InputError, match="digest is wrong"):
        remote.model_copy(update={"git_blob": "0" * 40}).fetch()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mode = self.path.split("/")[1]
        self.server.seen.append(mode)
        if mode == "forbidden" or (mode == "flaky" and self.server.seen.count(mode) == 1):
            return self.send_error(403 if mode == "forbidden" else 503)
        body = {"altered": CONTENT[:-1] + b"x", "html": b"<!DOCTYPE html>Sign in"}.get(
            mode, CONTENT
        )
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:200_000])
        if mode == "slow":
            self.server.release.wait(60)
        if mode != "truncated":
            self.wfile.write(body[200_000:])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(here, monkeypatch):
    monkeypatch.setenv("RDBENCH_CACHE", str(here / "cache"))
    monkeypatch.delenv("RDBENCH_MIRROR")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.release = [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.release.set()
        server.shutdown()


def entry(url, *modes):
    file = {"dataset": "toy", "file": "toy.npy", "sha256": hashlib.sha256(CONTENT).hexdigest()}
    urls = [f"{url}/{mode}/" for mode in modes]
    return {"kind": "download", "dim": 2, "train_rows": 10, "train_file": file | {"urls": urls}}


def cached(here):
    return [path for path in (here / "cache").rglob("*") if path.is_file() and path.stat().st_size]


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("truncated", "Error"),
        ("altered", "digest is wrong"),
        ("html", "web page"),
        ("forbidden", "403"),
    ],
)
def test_a_bad_reply_leaves_nothing_and_the_next_address_is_tried(
    here, server, mode, cause, monkeypatch
):
    monkeypatch.setattr(downloads, "RETRIES", 0)
    with pytest.raises(InputError, match=cause):
        load_source(entry(server.url, mode)).sample()
    assert cached(here) == []
    assert np.array_equal(load_source(entry(server.url, mode, "good")).sample(), ROWS[:10])


def test_a_passing_fault_is_retried_and_a_refusal_is_not(server):
    load_source(entry(server.url, "forbidden", "flaky")).sample()
    assert server.seen == ["forbidden", "flaky", "flaky"]


def test_a_damaged_cache_mends_itself(here, server):
    source = load_source(entry(server.url, "good"))
    source.sample("test")
    for path in cached(here):
        path.write_bytes(path.read_bytes()[:999])
    assert np.array_equal(source.sample("test"), ROWS[10:])


def test_a_killed_download_is_never_used_and_two_may_fetch_at_once(here, write, server):
    write("toy.yaml", json.dumps({"sources": {"toy": entry(server.url, "slow")}}))
    command = [*RDBENCH, "fetch", "toy", "--registry", "toy.yaml"]
    with subprocess.Popen(command) as victim:
        wait_for(lambda: server.seen)
        victim.kill()
    assert [path for path in cached(here) if path.parent.suffix != ".partial"] == []
    both = [subprocess.Popen(command) for _ in range(2)]
    wait_for(lambda: len(server.seen) == 2)
    server.release.set()
    assert [process.wait() for process in both] == [0, 0]
    assert server.seen == ["slow", "slow"]
    assert sorted(path.name for path in cached(here)) == ["test.npy", "toy.npy", "train.npy"]


def test_without_a_network_the_message_names_file_addresses_and_mirror(
    server, free_port, monkeypatch
):
    monkeypatch.setattr(downloads, "RETRIES", 0)
    with pytest.raises(
        InputError, match=r"toy.npy from http.*/a/toy.npy.* or .*/b/toy.npy.*RDBENCH_MIRROR"
    ):
        load_source(entry(f"http://127.0.0.1:{free_port()}", "a", "b")).sample()


def test_a_mirror_is_the_only_place_that_is_tried(here, server, monkeypatch):
    monkeypatch.setenv("RDBENCH_MIRROR", str(here))
    with pytest.raises(InputError, match=r"no such file.*nothing else was tried"):
        load_source(entry(server.url, "good")).sample()
    monkeypatch.setenv("RDBENCH_MIRROR", f"{server.url}/mirror")
    load_source(entry(server.url, "good")).sample()
    assert server.seen == ["mirror"]


def test_archive_members_are_pinned_by_content_and_never_extracted(here, server, monkeypatch):
    (here / "toy").mkdir()
    with tarfile.open(here / "toy/a.tar.gz", "w:gz") as archive:
        for name in ("b.wav", "../a.wav", "other.txt"):
            member = tarfile.TarInfo(name)
            member.size = len(name)
            archive.addfile(member, io.BytesIO(name.encode()))
    monkeypatch.setenv("RDBENCH_MIRROR", str(here))
    digest = hashlib.sha256(b"../a.wavb.wav").hexdigest()
    Remote(
        dataset="toy", file="a.tar.gz", urls=[server.url], members="*.wav", sha256=digest
    ).fetch()
    assert [path.name for path in cached(here)] == ["a.tar.gz"]
    assert not list(here.parent.glob("*.wav"))
