import asyncio
import json
import os
import signal

import discord
import yarl

# The connection settings. The library never asks for the gateway's address, so it needs both.
discord.http.Route.BASE = os.environ["REST_URL"] + "/api/v10"
discord.gateway.DiscordWebSocket.DEFAULT_GATEWAY = yarl.URL(os.environ["GATEWAY_PROXY_URL"])

intents = discord.Intents(guilds=True, members=True, guild_messages=True, message_content=True)
client = discord.Client(intents=intents)
tree = discord.app_commands.CommandTree(client)


def record(event, *values):
    """Does the same as record.mjs."""
    with open(os.environ["RECORD_FILE"], "a") as file:
        file.write(json.dumps({"pid": os.getpid(), "event": event, "values": values}) + "\n")


@client.event
async def setup_hook():
    client.loop.add_signal_handler(signal.SIGTERM, lambda: asyncio.create_task(client.close()))


@client.event
async def on_ready():
    record("ready", sum(not guild.unavailable for guild in client.guilds))


@client.event
async def on_connect():
    record("identified", 0)


@client.event
async def on_resumed():
    record("resumed")


@client.event
async def on_message(message):
    record("message", str(message.guild.id), message.nonce)
    if message.content == "ping":
        await message.channel.send("pong")


@tree.command()
async def ping(interaction):
    record("command", str(interaction.id))
    await interaction.response.send_message("pong")


@tree.command()
async def report(interaction):
    record("command", str(interaction.id))
    await interaction.response.defer()
    await interaction.edit_original_response(content="report")
    await interaction.followup.send("done")


@client.event
async def on_guild_channel_delete(channel):
    record("change", "channel deleted", channel.name)


@client.event
async def on_guild_role_update(before, after):
    # `after` is the cached role, which the next event may have changed again before this handler runs.
    record("change", "role updated", before.name)


@client.event
async def on_member_join(member):
    record("change", "member joined", str(member.id), member.guild.member_count)


@client.event
async def on_member_update(before, after):
    record("change", "member updated", before.nick, after.nick)


@client.event
async def on_guild_join(guild):
    record("change", "guild joined", guild.name)


@client.event
async def on_guild_remove(guild):
    record("change", "guild left", guild.name)


client.run(os.environ["DISCORD_TOKEN"])
