"""The OPC UA server's certificate: the site's own, or one that we make once and keep, since clients must trust it."""

import os
import socket
from ipaddress import ip_address
from pathlib import Path
from typing import Any

import platformdirs
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from twin.errors import InputError

from ..feeds.opcua import security_file
from ..state_files import replacing

CERT_VARIABLE, KEY_VARIABLE = "TWIN_OPCUA_CERT", "TWIN_OPCUA_KEY"
APPLICATION_URI = "urn:plant-twin:server"
_DAYS = 3650


def certificate_and_key(host: str) -> tuple[x509.Certificate, Any]:
    """For a server that listens on this address."""
    given = [name for name in (CERT_VARIABLE, KEY_VARIABLE) if os.environ.get(name)]
    if len(given) == 1:
        raise InputError(f"Set both {CERT_VARIABLE} and {KEY_VARIABLE}, or neither.")
    if not given:
        both = _kept(host).read_bytes()
        return x509.load_pem_x509_certificate(both), serialization.load_pem_private_key(both, None)
    public, private = security_file(CERT_VARIABLE), security_file(KEY_VARIABLE)
    load = x509.load_pem_x509_certificate if public.extension == "pem" else x509.load_der_x509_certificate
    load_key = serialization.load_pem_private_key if private.extension == "pem" else serialization.load_der_private_key
    certificate, key = load(public.path_or_content), load_key(private.path_or_content, None)
    if certificate.public_key() != key.public_key():
        raise InputError(f"{KEY_VARIABLE} is not the key of {CERT_VARIABLE}. Give a pair.")
    return certificate, key


def application_uri(certificate: x509.Certificate) -> str:
    """Clients refuse a server whose URI is not its certificate's."""
    names = [each.value for each in certificate.extensions if isinstance(each.value, x509.SubjectAlternativeName)]
    uris = [uri for each in names for uri in each.get_values_for_type(x509.UniformResourceIdentifier)]
    return uris[0] if uris else APPLICATION_URI


def _kept(host: str) -> Path:
    path = platformdirs.user_data_path("plant-twin") / f"opcua-{host.replace(':', '-')}.pem"
    if path.exists():
        return path
    key, address = cert_gen.generate_private_key(), ip_address(host)
    names = [
        x509.UniformResourceIdentifier(APPLICATION_URI),
        x509.DNSName(socket.gethostname().encode("idna").decode()),
        x509.IPAddress(ip_address("127.0.0.1") if address.is_unspecified else address),
    ]
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(key, "Plant Twin", {}, names, uses, _DAYS)
    content = certificate.public_bytes(serialization.Encoding.PEM) + cert_gen.dump_private_key_as_pem(key)
    try:
        with replacing(path, private=True) as draft:
            draft.write_bytes(content)
    except OSError as error:
        remedy = f"Give your own in {CERT_VARIABLE} and {KEY_VARIABLE}."
        raise InputError(f"Cannot keep a certificate in {path.parent} ({error.strerror}). {remedy}") from None
    return path
