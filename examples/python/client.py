"""Submits a job to a bucketmill mesh, watches it, and prints its result.

Usage: client.py HOST:PORT INPUT
"""

import os
import sys

import grpc
from bucketmill.v1 import job_pb2, job_service_pb2, job_service_pb2_grpc


def main(server: str, source: str) -> None:
    token = os.environ.get("BUCKETMILL_TOKEN")
    metadata = [("authorization", f"Bearer {token}")] if token else []
    with grpc.insecure_channel(server) as channel:
        mill = job_service_pb2_grpc.JobServiceStub(channel)
        spec = job_pb2.JobSpec(analysis="domains", inputs=[source], options={"limit": "10"})
        job = mill.SubmitJob(job_service_pb2.SubmitJobRequest(spec=spec), metadata=metadata).job

        for update in mill.WatchJob(job_service_pb2.WatchJobRequest(id=job.id), metadata=metadata):
            job = update.job
            print(f"{job.bytes_done} of {job.tally.bytes_listed} bytes", file=sys.stderr)
        if job.state != job_pb2.JOB_STATE_SUCCEEDED:
            sys.exit(job.error or "cancelled")

        for piece in mill.ReadResult(job_service_pb2.ReadResultRequest(id=job.id), metadata=metadata):
            sys.stdout.buffer.write(piece.data)


if __name__ == "__main__":
    main(*sys.argv[1:])
