"""What `state` remembers: token buckets, deficit counters, averages and bursts.

Each plan is charged to the accounts as if it were carried out. The next request's `sent_bytes`
says what really was, and the difference is charged or refunded before the accounts earn again.
"""
