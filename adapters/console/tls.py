"""The certificate and key with which a console speaks HTTPS."""

import logging
import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NoReturn

from twin.errors import InputError

log = logging.getLogger("twin")

_LARGEST_BYTES = 1_000_000
_SOON = timedelta(days=14)


class Tls:
    """Checked when it is made, so a wrong file is refused before anything starts."""

    def __init__(self, certificate: Path, key: Path | None = None) -> None:
        """`certificate` is a PEM file, with any intermediates after it. Without `key`, it holds the key too."""
        from cryptography import x509

        content = _read(certificate, "--tls-cert")
        try:
            own = x509.load_pem_x509_certificates(content)[0]
        except ValueError:
            raise InputError(
                f"--tls-cert {certificate} holds no certificate. It must be a PEM file, with a line "
                "`-----BEGIN CERTIFICATE-----`. Convert a .der or .pfx file with openssl."
            ) from None
        if b"PRIVATE KEY-----" not in _read(key or certificate, "--tls-key"):
            raise InputError(
                f"{key or certificate} holds no private key. Give --tls-key a PEM file, with a line "
                "`-----BEGIN PRIVATE KEY-----`."
            )
        self.certificate, self.key = certificate, key or certificate
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, self._refuse_passphrase)
        except ssl.SSLError as error:
            why = (error.reason or "it is damaged").lower().replace("_", " ")
            raise InputError(
                f"{self.key} cannot be used with {certificate} ({why}). "
                "Give the key that belongs to the first certificate in that file."
            ) from None
        now, start, end = datetime.now(UTC), own.not_valid_before_utc, own.not_valid_after_utc
        # Only a warning: a twin that comes back after a reboot must not stay down for this.
        if not start <= now <= end - _SOON:
            log.warning(
                "%s is valid from %s to %s. Browsers refuse it outside that time.",
                certificate,
                start.date(),
                end.date(),
            )
        named = [each.value for each in own.extensions if isinstance(each.value, x509.SubjectAlternativeName)]
        self.names = [
            str(each.value) for names in named for each in names if isinstance(each, x509.DNSName | x509.IPAddress)
        ]
        """The host names and addresses that it is for."""

    def _refuse_passphrase(self) -> NoReturn:
        raise InputError(
            f"{self.key} has a passphrase, and nobody can type it after a reboot. "
            "Remove it with: openssl pkey -in OLD -out NEW"
        )


def _read(path: Path, option: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {option} {path} ({error.strerror}).") from None
