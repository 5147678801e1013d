FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /source/
COPY client /source/client
COPY service /source/service
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[postgres]" \
    && useradd --create-home --uid 10001 pinchwave \
    && install -d -o pinchwave /home/pinchwave/.cache /data

USER 10001
# Kernels are compiled at the first start, not here, since they are made for the machine's CPU.
ENV HOME=/home/pinchwave PINCHWAVE_HOST=0.0.0.0 PINCHWAVE_DATABASE=sqlite:////data/pinchwave.db
EXPOSE 8000
ENTRYPOINT ["pinchwave"]
CMD ["serve"]
