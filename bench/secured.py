"""Gives Vigil and Cyclone DDS one identity, with the governance of `vigil keys init`."""

import subprocess
from pathlib import Path

# What Cyclone's workloads ask for when nothing else configures them.
CYCLONE_TUNING = (
    "<General><MaxMessageSize>65000B</MaxMessageSize></General>"
    "<Internal><SocketReceiveBufferSize max='4MiB'/></Internal>"
    "<Discovery><MaxAutoParticipantIndex>60</MaxAutoParticipantIndex></Discovery>"
)


def make_identity(vigil: Path, authority: Path) -> Path:
    grant = ["--publish", "*", "--subscribe", "*"]
    for arguments in (["init", str(authority)], ["add", str(authority), "bench", *grant]):
        subprocess.run([str(vigil), "keys", *arguments], check=True, stdout=subprocess.DEVNULL)
    return authority / "bench"


def cyclone_configuration(identity: Path) -> str:
    plugins = next(Path("/usr/lib").glob("*/libddsc*/libdds_security_auth.so")).parent

    def plugin(element: str, library: str, function: str, files: dict[str, str]) -> str:
        named = "".join(f"<{tag}>file:{identity / name}</{tag}>" for tag, name in files.items())
        return (
            f"<{element}><Library path='{plugins}/libdds_security_{library}.so' "
            f"initFunction='init_{function}' finalizeFunction='finalize_{function}'/>"
            f"{named}</{element}>"
        )

    authentication = {
        "IdentityCA": "identity_ca.cert.pem",
        "IdentityCertificate": "cert.pem",
        "PrivateKey": "key.pem",
    }
    access = {
        "PermissionsCA": "permissions_ca.cert.pem",
        "Governance": "governance.p7s",
        "Permissions": "permissions.p7s",
    }
    return (
        f"{CYCLONE_TUNING}<Security>"
        + plugin("Authentication", "auth", "authentication", authentication)
        + plugin("AccessControl", "ac", "access_control", access)
        + plugin("Cryptographic", "crypto", "crypto", {})
        + "</Security>"
    )
