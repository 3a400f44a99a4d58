"""Verifies the deliveries on standard input with the Standard Webhooks reference package."""

import json
import sys

from standardwebhooks.webhooks import Webhook, WebhookVerificationError

given = json.load(sys.stdin)
webhook = Webhook(given["secret"])
for delivery in given["deliveries"]:
    print(webhook.verify(delivery["body"], delivery["headers"])["type"])
    try:
        webhook.verify(delivery["body"] + " ", delivery["headers"])
    except WebhookVerificationError:
        continue
    sys.exit("a changed body was accepted")
