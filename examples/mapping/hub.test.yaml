# yaml-language-server: $schema=../../hub.test.schema.json
- name: The view has every campaign, and a new one arrives with no channel
  steps:
    - { action: channels, form: { campaign: brand-keywords, channel: Search } }
    - { insert: ads.campaigns, rows: [{ campaign: autumn-video, spend: 75 }] }
    - table: marketing.campaign_channels_effective
      where: { channel: Search }
      rows: [{ campaign: brand-keywords, spend: 18400 }]
    - table: marketing.campaign_channels_effective
      where: { campaign: autumn-video }
      rows: [{ spend: 75, channel: null }]

- name: Only a real campaign gets a channel, and only one from the list
  steps:
    - { action: channels, form: { campaign: brand-keyword, channel: Search }, refused: no such record }
    - action: channels-paste
      paste: |
        Campaign,Channel
        spring-video,Social
        cart-reminder,Radio
      refused: Radio
    - { table: marketing.campaign_channels_current, rows: [] }
