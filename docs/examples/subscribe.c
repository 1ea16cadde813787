/* Prints each beat. Build: cc subscribe.c -lzmq -o subscribe. Run: ./subscribe ENDPOINT */
#include <stdio.h>
#include <string.h>
#include <zmq.h>

int main(int argc, char **argv)
{
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_SUB);
    if (argc != 2 || zmq_connect(socket, argv[1]) || zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0))
        return 1;
    for (;;) {
        char topic[16] = "", json[512] = "";
        if (zmq_recv(socket, topic, 15, 0) < 0 || zmq_recv(socket, json, 511, 0) < 0)
            return 1;
        if (strcmp(topic, "end") == 0)
            return 0;
        if (strcmp(topic, "beat") == 0 && puts(json) >= 0)
            (void)fflush(stdout);
    }
}
