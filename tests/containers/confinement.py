"""What every running service must look like, whichever Compose file started it."""


def assert_confined(container):
    status = container.exec_run(["cat", "/proc/1/status"]).output.decode()
    process = dict(line.split(":\t", 1) for line in status.splitlines() if ":\t" in line)
    assert set(process["Uid"].split()) == {"10001"}
    assert int(process["CapBnd"], 16) == 0
    assert process["NoNewPrivs"] == "1"
    assert b"Read-only file system" in container.exec_run(["touch", "/var/tmp/file"]).output

    host = container.attrs["HostConfig"]
    assert host["RestartPolicy"]["Name"] == "unless-stopped"
    bindings = [binding for port in host["PortBindings"].values() for binding in port]
    assert [binding["HostIp"] for binding in bindings] == ["127.0.0.1"]


def mounts(container):
    """Each volume's name or folder's path, and whether the container may write there."""
    return {
        mount.get("Name") or mount["Source"]: mount["RW"]
        for mount in container.attrs["Mounts"]
        if mount["Type"] != "tmpfs"
    }
