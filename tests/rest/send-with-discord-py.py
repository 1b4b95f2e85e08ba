"""Sends one message with discord.py, and prints the status and the proxy's error of each attempt."""

import asyncio
import os

import aiohttp
import discord
import yarl

discord.http.Route.BASE = os.environ["API_URL"]
discord.gateway.DiscordWebSocket.DEFAULT_GATEWAY = yarl.URL(os.environ["GATEWAY_PROXY_URL"])


async def limit_wait(_session, _context, request):
    # Without this header, the proxy would wait for the rate limit itself and send no 429.
    if request.method == "POST":
        request.headers["X-Proxy-Max-Wait-Ms"] = "1000"


async def print_response(_session, _context, request):
    if request.method == "POST":
        print(request.response.status, request.response.headers.get("X-Proxy-Error"))


async def main():
    trace = aiohttp.TraceConfig()
    trace.on_request_start.append(limit_wait)
    trace.on_request_end.append(print_response)
    async with discord.Client(intents=discord.Intents.none(), http_trace=trace) as client:
        await client.login(os.environ["DISCORD_TOKEN"])
        await client.get_partial_messageable(int(os.environ["CHANNEL_ID"])).send("hello")


asyncio.run(main())
