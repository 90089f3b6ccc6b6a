"""`p3 office`."""

import signal
import time
from contextlib import suppress
from pathlib import Path

import click

from p3_client.cli.shared import common_options, connect, profile_path
from p3_common.errors import AccessError
from p3_common.process.commands import PATH, tell


@click.command()
@click.option("--listen", default="127.0.0.1:8443", show_default=True, metavar="HOST:PORT")
@click.option(
    "--host",
    "hosts",
    multiple=True,
    metavar="NAME[:PORT]",
    help="How browsers reach it. Repeatable.  [default: as it listens]",
)
@click.option("--save-certificate", type=PATH, help="Write what a browser must trust, as PEM.")
@click.option("--cert-file", type=PATH, help="Your own certificate, with its chain, as PEM.")
@click.option("--key-file", type=PATH, help="Its key.")
@click.option("--behind-proxy", is_flag=True, help="Serve plain HTTP on loopback, for a proxy.")
@click.option(
    "--data",
    type=PATH,
    metavar="FOLDER",
    help="Where it keeps the certificate that it makes.  [default: beside the profile]",
)
@click.option(
    "--verify/--no-verify",
    envvar="P3_VERIFY",
    help="Verify the API's searches, and start the page with that switch on.  [default: P3_VERIFY]",
)
@common_options
def office(
    listen: str,
    hosts: tuple[str, ...],
    save_certificate: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
    behind_proxy: bool,
    data: Path | None,
    verify: bool,
) -> None:
    """Serve the page and the HTTP API to everyone who can sign in, until stopped.

    It needs a profile with the role office, which reads nothing by itself.
    """
    from p3_client.web.office import certificate, server
    from p3_client.web.office.addresses import Addresses

    if bool(cert_file) != bool(key_file):
        raise click.UsageError("--cert-file and --key-file go together.")
    if behind_proxy and (cert_file or save_certificate):
        raise click.UsageError("With --behind-proxy, the certificate is the proxy's.")
    addresses, session = Addresses.of(listen, hosts, behind_proxy), connect()
    if session.profile.role != "office":
        raise AccessError(
            "`p3 office` needs a profile of its own. Make one with `p3 user add office --role "
            "office -o office.profile`, and name it with --profile."
        )
    if not (behind_proxy or cert_file):
        cert_file = key_file = (data or profile_path().parent) / f"{profile_path().name}.tls"
        if certificate.keep(cert_file, addresses.names):
            tell(f"Made a certificate for {', '.join(addresses.names)}. Browsers must trust it.")
    tls = certificate.context_of(cert_file, key_file) if cert_file and key_file else None
    if cert_file and save_certificate:
        if save_certificate.resolve() in (cert_file.resolve(), key_file and key_file.resolve()):
            raise click.UsageError("--save-certificate would overwrite the one in use.")
        save_certificate.write_bytes(certificate.public_part(cert_file))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), server.serving(session, addresses, tls, verify=verify) as at:
        click.echo(at)
        tell("Serving the office. `p3 user add NAME --role reader --invite` invites someone.")
        while True:
            time.sleep(1)
