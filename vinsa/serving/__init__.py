"""A server for live calls, which speaks the WebSocket protocol of Vosk's server."""
