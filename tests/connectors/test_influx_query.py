import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from connectors.influx import UnavailableError
from connectors.influx_query import InfluxReader


@pytest.mark.parametrize("status", [200, 401])
@pytest.mark.parametrize(("token", "scheme"), [("secret", "Token"), ("apc:secret", "Basic")])
def test_a_token_that_the_server_quotes_is_not_passed_on(status, token, scheme):
    class Quoting(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps({"results": [{"error": f"{self.headers['Authorization']} is wrong"}]}).encode())

    with HTTPServer(("127.0.0.1", 0), Quoting) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(UnavailableError, match=f"{scheme} … is wrong"):
            InfluxReader(f"http://127.0.0.1:{server.server_port}", "apc", token).rows("show measurements", {})
