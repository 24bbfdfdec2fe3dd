"""A process that checks addresses, or delivers one message. Only it imports Apprise.

So a receiver that hangs can be cut off, and nothing that Apprise logs or raises, which may hold an address, gets out.
"""

import re

import apprise

from twin.children import Parent

from ..secrets import secret

_FORMS = "Write it like mailtos://USER:PASSWORD@HOST?to=ADDRESS or jsons://HOST/PATH"


def service_at(address: str) -> apprise.Apprise:
    # Without pictures, which the receiver would fetch from the Internet.
    asset = apprise.AppriseAsset(
        app_id="Plant Twin", app_desc="Plant Twin", image_url_mask="", image_url_logo="", async_mode=False
    )
    service = apprise.Apprise(asset=asset)
    service.add(address.strip())
    return service


def deliver(address: str, title: str, body: str) -> str | None:
    """Why it failed, in words of our own, or None."""
    result = service_at(address).notify(body, title, apprise.NotifyType.WARNING, body_format=apprise.NotifyFormat.TEXT)
    if result:
        return None
    said = " ".join(entry.message for entry in result.logs())
    if status := re.search(r"error=([1-5]\d\d)\b", said):
        return f"the receiver answered with HTTP status {status[1]}"
    if "no email recipients" in said.lower():
        return "the address names no recipient"
    return "the receiver cannot be reached, did not answer in time, or refused the login or the message"


def _fault_of(variable: str) -> str | None:
    count = len(service_at(secret(variable) or ""))
    if count > 1:
        return f"{variable} has several addresses. Give each its own name under `notify`."
    return None if count else f"{variable} is not an address that Apprise knows. {_FORMS}."


def main() -> None:
    parent = Parent().watch()
    orders = parent.orders
    try:
        if "check" in orders:
            problem = next(filter(None, map(_fault_of, orders["check"])), None)
        else:
            problem = deliver(secret(orders["variable"]) or "", orders["title"], orders["body"])
    except Exception as error:  # noqa: BLE001 - its text may hold the address
        problem = f"Apprise failed with {type(error).__name__}"
    parent.tell({"problem": problem})
    parent.lines.get()  # until the parent ends us


if __name__ == "__main__":
    main()
