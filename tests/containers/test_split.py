"""The owner on premises and the cloud on a VM, kept as docs/running/deployment.md says."""

import base64
import io
import random
import shlex
import tarfile
import time
import uuid

import pytest

from tests.containers import leaks
from tests.containers.confinement import assert_confined, mounts
from tests.containers.leaks import MATCHES, PHRASE
from tests.containers.project import compose_command, finish, wait_for
from tests.containers.split import Split

pytestmark = [pytest.mark.containers, pytest.mark.timeout(3600)]

REPORT_SECONDS = 60


@pytest.fixture(scope="module")
def split(engine, images, bases, tmp_path_factory):
    split = Split(engine, tmp_path_factory.mktemp("split"), bases)
    try:
        split.start_owner()
        split.deploy_with_new_bundle()
        split.premises.p3("add", "examples/notes", flags=[])
        yield split
    finally:
        split.remove()


def shared(split, name, texts):
    """A new folder of documents, as the client sees it."""
    folder = split.premises.shared / name
    folder.mkdir()
    folder.chmod(0o755)
    for number, text in enumerate(texts):
        (path := folder / f"{number}.txt").write_text(text)
        path.chmod(0o644)
    return f"/shared/{name}"


def await_report(command, split):
    """Insist that a command fails soon, with one line that names the cloud."""
    start = time.monotonic()
    out, err = finish(command, status=2, seconds=REPORT_SECONDS)
    (message,) = (line for line in err.splitlines() if line.startswith("p3: "))
    print(f"After {time.monotonic() - start:.1f} s: {message}")
    assert f"cloud at {split.host}:7402" in message
    assert "Traceback" not in err
    return out


def test_a_cloud_deployed_through_ssh_answers_searches(split):
    assert split.ssh.with_suffix(".used").exists()
    assert split.premises.found(PHRASE) == MATCHES


def test_the_two_sides_are_confined_and_share_no_volume(split):
    owner, cloud = split.premises.container("owner"), split.vm.container("cloud")
    assert_confined(owner)
    assert_confined(cloud)
    assert set(mounts(cloud)) == {f"{split.vm.name}_cloud"}
    assert set(mounts(owner)) == {f"{split.premises.name}_{name}" for name in ("owner", "profile")}


def test_the_cloud_holds_no_key_and_no_plaintext(split):
    owner, cloud = split.premises.container("owner"), split.vm.container("cloud")
    profile = owner.exec_run(["cat", "/profile/admin.profile"]).output
    # Random, because the image holds the README, which quotes the examples.
    name, *words = (uuid.uuid4().hex for _ in range(4))
    text = " ".join(words)
    split.premises.p3("add", "-", "--name", name, stdin=text)
    assert split.premises.found(text) == [name]
    secrets = leaks.forbidden(owner, profile, name, words)
    grant_key = {"grant key": [leaks.owner_keys(owner)["grant_key"].encode()]}
    known = {"the cloud's code": [b"class CloudService"]}

    # What does belong in each place shows that the scan reads it.
    assert leaks.scan(cloud.get_archive("/data")[0], secrets | grant_key) == {"grant key"}
    assert leaks.scan(cloud.image.save(), secrets | grant_key | known) == set(known)
    told = cloud.logs() + str(cloud.attrs).encode()
    assert not [kind for kind, forms in secrets.items() if any(form in told for form in forms)]

    keys = leaks.owner_keys(owner)
    planted = io.BytesIO()
    with tarfile.open(fileobj=planted, mode="w") as archive:
        data = base64.b64decode(keys["masters"]["1"]) + str(keys["authority"]).encode() + profile
        data += text.encode()
        entry = tarfile.TarInfo(f"planted/{name}")
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    cloud.put_archive("/data", planted.getvalue())
    try:
        assert leaks.scan(cloud.get_archive("/data")[0], secrets) == set(secrets)
    finally:
        cloud.exec_run(["rm", "-r", "/data/planted"], user="0")


def test_killing_the_cloud_during_an_add_loses_nothing(split):
    words = [f"w{number}" for number in range(5000)]
    choose = random.Random(0).choices
    texts = [f"bulk letter {' '.join(choose(words, k=10_000))}" for _ in range(40)]
    bulk = shared(split, "bulk", texts)
    premises, cloud = split.premises, split.vm.container("cloud")

    def segments():
        return set(cloud.exec_run(["ls", "/data/store/segments"]).output.split())

    before = segments()
    adding = premises.start_p3("add", bulk)
    wait_for(lambda: segments() - before, "the add's first segment")
    cloud.kill()
    await_report(adding, split)

    cloud.start()
    split.vm.await_ready("cloud")
    assert premises.found(PHRASE) == MATCHES
    premises.p3("add", bulk)
    assert premises.found("bulk letter") == sorted(f"bulk/{n}.txt" for n in range(len(texts)))
    premises.p3("check", "--full")


def test_cutting_the_cloud_off_during_a_search_gives_no_partial_answer(split):
    # Across a `*`, each occurrence costs a pairing, and these never match.
    premises, cloud = split.premises, split.vm.container("cloud")
    text = "tick tock " * 8000 * split.vm.engine.info()["NCPU"]
    premises.p3("add", shared(split, "slow", [text]))
    pid = int(cloud.exec_run(["cat", "/data/lock"]).output)

    def cpu_seconds():
        fields = cloud.exec_run(["cat", f"/proc/{pid}/stat"]).output.split()
        return (int(fields[13]) + int(fields[14])) / 100

    idle = cpu_seconds()
    searching = premises.start_p3("search", "-l", "tick * * * tock")
    wait_for(lambda: cpu_seconds() > idle + 1, "the cloud to start on the search")
    split.internet.disconnect(cloud)
    try:
        assert await_report(searching, split) == ""
    finally:
        split.reconnect_cloud()
    assert premises.found(PHRASE) == MATCHES
    assert premises.found("tock tick") == ["slow/0.txt"]


def test_a_wrong_or_broken_bundle_is_refused_and_changes_nothing(split, tmp_path):
    backup, cut = tmp_path / "owner.backup", tmp_path / "cut.bundle"
    backup.write_text(split.owner_command("key", "export", "-o", "-"))
    cut.write_text(split.bundle.read_text()[:500])
    assert "was not sent" in split.deploy(f"BUNDLE={backup}", status=2)[1]
    assert "is damaged" in split.deploy(f"BUNDLE={cut}", status=2)[1]
    installed = split.vm.container("cloud").exec_run(["cat", "/data/cloud.bundle"]).output
    assert installed == split.bundle.read_bytes()


def test_an_upgrade_is_a_new_image_on_the_same_volume(split):
    split.vm.label_image("cloud", newer="1")
    split.deploy("P3_TAG=test-newer")
    assert split.vm.container("cloud").image.labels["newer"] == "1"
    assert split.premises.found(PHRASE) == MATCHES


def test_a_deployment_mends_what_compose_1_breaks_on_a_recent_engine(split):
    if not split.vm.compose("version", "--short").startswith("1."):
        pytest.skip("Later releases of Compose can replace a container")
    recreate = [*compose_command(), "up", "-d", "--force-recreate", "cloud"]
    assert "ContainerConfig" in split.through_ssh(*recreate, status=1)[1]
    assert split.vm.container("cloud").status == "exited"
    split.deploy()
    assert split.premises.found(PHRASE) == MATCHES


def test_the_cloud_moves_to_another_name_and_old_profiles_follow(split, tmp_path):
    premises = split.premises
    profile = tmp_path / "alice.profile"
    profile.write_text(premises.p3("user", "add", "alice", "--role", "reader", "-o", "-"))
    profile.chmod(0o644)
    split.internet.disconnect(split.vm.container("cloud"))
    split.host = "moved.p3search.test"
    split.reconnect_cloud()
    premises.env["P3_CLOUD"] = f"{split.host}:7402"
    premises.down()
    split.start_owner()
    as_alice = ["-v", f"{profile}:/alice:ro", "-e", "P3_PROFILE=/alice", "-e", "P3_CLOUD_ADDRESS="]
    assert premises.found(PHRASE, ["--no-deps", *as_alice]) == MATCHES


def test_the_store_moves_to_an_empty_vm(split, tmp_path):
    vm, archive = split.vm, shlex.quote(str(tmp_path / "store.tar"))
    tar = f"{shlex.join(compose_command())} run --rm -T --entrypoint tar cloud -C /data"
    vm.compose("stop", "cloud")
    finish(vm.start("sh", "-c", f"{tar} -c store > {archive}"))
    vm.down("--volumes")
    vm.name_hosts({"cloud": split.host})
    finish(vm.start("sh", "-c", f"{tar} -x < {archive}"))
    assert "no bundle yet" in split.deploy(status=2)[1]
    split.deploy_with_new_bundle()
    assert split.premises.found(PHRASE) == MATCHES


def test_a_lost_owner_is_rebuilt_from_its_backup_and_the_cloud(split):
    premises = split.premises
    backup = split.owner_command("key", "export", "-o", "-")
    premises.down("--volumes")
    premises.compose("run", "--rm", "-T", "owner", "recover", "/dev/stdin", stdin=backup)
    split.start_owner()
    assert premises.found(PHRASE) == MATCHES
