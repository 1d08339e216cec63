# yaml-language-server: $schema=../../hub.schema.json
# Gives each campaign a channel. Campaigns that have none come first in the grid, the costliest at the top.
# Read marketing.campaign_channels_effective for every campaign, with its spend and its channel.
label: Marketing

actions:
  - name: channels
    label: Campaign channels
    description: Sets the channel of a campaign.
    table: marketing.campaign_channels
    write: edit
    key: [campaign]
    also: [grid, paste, undo]
    records: { table: ads.campaigns, show: [spend] }
    sort: [channel, -spend]
    columns:
      campaign: form
      channel: { options: [Search, Social, Email], required: true }
