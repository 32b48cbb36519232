"""A synthetic GitHub and Jira on the loopback interface."""

import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

TOKEN = "Synthetic_Token_123"
WEEKLY = [3, 0, 2, 5, 1, 2]
TODAY = datetime.now(UTC).replace(hour=10)
MONDAY = TODAY - timedelta(weeks=len(WEEKLY) + 2, days=TODAY.weekday())
CREATED = [
    (MONDAY + timedelta(weeks=week, days=n)).isoformat() for week, count in enumerate(WEEKLY) for n in range(count)
]
UNTIL_NOW = [*WEEKLY, 0, 0]
PAGE = 4

GITHUB_ISSUES = [
    {
        "number": n,
        "created_at": at,
        "closed_at": at if n > 2 else None,
        **({"type": {"name": "Bug"}} if n % 2 else {"labels": [{"name": "bug"}]}),
    }
    for n, at in enumerate(CREATED)
] + [
    {"number": 50, "created_at": CREATED[4], "labels": [{"name": "bug"}], "pull_request": {"url": "u"}},
    {"number": 51, "created_at": CREATED[4], "labels": [{"name": "docs"}]},
    {
        "number": 52,
        "created_at": CREATED[4],
        "labels": [{"name": "bug"}],
        "state_reason": "duplicate",
        "closed_at": CREATED[4],
    },
]
JIRA_ISSUES = [
    {
        "key": f"APP-{n}",
        "fields": {
            "created": at,
            "resolutiondate": at if n > 2 else None,
            "issuetype": {"name": kind},
            "resolution": None,
        },
    }
    for n, (at, kind) in enumerate([*((at, "Bug") for at in CREATED), (CREATED[4], "Story")])
]


def answer(server, path, query):
    if path.endswith("/issues"):
        start = int(query.get("after", 0))
        following = {"Link": f'<{server.url}/repositories/7/issues?after={start + PAGE}>; rel="next"'}
        return 200, following if start + PAGE < len(GITHUB_ISSUES) else {}, GITHUB_ISSUES[start : start + PAGE]
    if path == "/jira/rest/api/2/serverInfo":
        return 200, {}, {"deploymentType": server.deployment}
    start = int(query.get("nextPageToken", query.get("startAt", 0)))
    issues = JIRA_ISSUES[start : start + PAGE]
    if (path, server.deployment) == ("/jira/rest/api/3/search/jql", "Cloud"):
        last = start + PAGE >= len(JIRA_ISSUES)
        return 200, {}, {"issues": issues, "isLast": last, **({} if last else {"nextPageToken": str(start + PAGE)})}
    if (path, server.deployment) == ("/jira/rest/api/2/search", "Server"):
        return 200, {}, {"startAt": start, "maxResults": PAGE, "total": len(JIRA_ISSUES), "issues": issues}
    return 404, {}, {"message": "Not Found"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        server.requests.append(SimpleNamespace(query=query, login=self.headers["Authorization"]))
        status, headers, content = server.faults.get(len(server.requests)) or answer(server, url.path, query)
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


def start_tracker():
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.github, server.jira = f"{server.url}/repos/acme/app", f"{server.url}/jira/browse/APP"
    server.requests, server.faults, server.deployment = [], {}, "Server"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    return server
