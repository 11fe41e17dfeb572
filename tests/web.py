"""Requests to a test server's HTTP port."""

import http.client
import json
import ssl
from types import SimpleNamespace


def fetch(server, path, body=None, token=None, **headers):
    """A GET, or with a body a POST. Underscores in the names of headers become hyphens."""
    if ca_file := getattr(server, "ca_file", None):
        context = ssl.create_default_context(cafile=ca_file)
        connection = http.client.HTTPSConnection("127.0.0.1", server.http_port, context=context)
    else:
        connection = http.client.HTTPConnection("127.0.0.1", server.http_port)
    if token:
        headers["authorization"] = f"Bearer {token}"
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    try:
        connection.request("GET" if body is None else "POST", path, body, named)
        response = connection.getresponse()
        data = response.read()
    finally:
        connection.close()
    is_json = response.headers["content-type"] == "application/json"
    return SimpleNamespace(
        status=response.status,
        headers=response.headers,
        data=data,
        json=json.loads(data) if is_json else None,
    )


def call(server, method, request, service="StudyService", **headers):
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    headers = {"content_type": "application/json"} | headers
    return fetch(server, f"/beeopt.v1.{service}/{method}", body, **headers)
