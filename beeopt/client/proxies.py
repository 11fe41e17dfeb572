"""Whether a connection goes through an HTTP proxy, by the rules that gRPC follows."""

import ipaddress
import os


def is_loopback(host: str) -> bool:
    """Such a host is never reached through a proxy, which would take it for its own."""
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host.lower() == "localhost"
    return address.is_loopback or address.is_unspecified


def proxy_remedy(host: str) -> str:
    """What to do if a proxy from the environment stands before `host`, or else nothing."""
    variable = _first_set("grpc_proxy", "https_proxy", "http_proxy")
    exemptions = _first_set("no_grpc_proxy", "no_proxy") or "no_proxy"
    if (
        variable is None
        or not os.environ[variable].startswith("http://")  # gRPC ignores any other kind
        or is_loopback(host)
        or any(_covers(entry.strip(), host) for entry in os.environ.get(exemptions, "").split(","))
    ):
        return ""
    proxy = os.environ[variable].removeprefix("http://").rpartition("@")[2]  # with no password
    return (
        f"the connection goes through the proxy {proxy.rstrip('/')}, which {variable} names; "
        f"to go around it, add {host.strip('[]')} to {exemptions}"
    )


def _first_set(*variables: str) -> str | None:
    return next((variable for variable in variables if variable in os.environ), None)


def _covers(entry: str, host: str) -> bool:
    host = host.strip("[]").lower()
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    except ValueError:
        return bool(entry) and host.endswith(entry.lower())
