"""Which proxy the environment sets for a server. The HTTP library's own reading would send it loopback requests too."""

import ipaddress
from urllib.request import getproxies, proxy_bypass

import httpx

from rocflow.solver.errors import RocflowError


def _is_this_machine(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return f".{host}".rstrip(".").endswith(".localhost")
    return address.is_loopback or address.is_unspecified


def proxy_for(url: httpx.URL) -> tuple[str, httpx.Proxy] | None:
    """The variable that sets it, and the proxy."""
    proxies, place = getproxies(), url.netloc.decode()
    key = next((key for key in (url.scheme, "all") if proxies.get(key)), None)
    if key is None or _is_this_machine(url.host):
        return None
    if any(map(proxy_bypass, (place, f"{url.host}:", f"{url.scheme}://{place}"))):  # NO_PROXY has any of these forms
        return None
    variable, given = f"{key.upper()}_PROXY", proxies[key]
    try:
        return variable, httpx.Proxy(given if "://" in given else f"http://{given}")
    except (httpx.InvalidURL, ValueError):  # whose text may have the proxy's password
        raise RocflowError(
            f"{variable} is not the URL of an HTTP or SOCKS5 proxy; mend it, or add {url.host} to NO_PROXY."
        ) from None
