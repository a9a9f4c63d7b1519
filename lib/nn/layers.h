/* Layers with weights, on images [batch][y][x][channel]. A name used again shares the weights. */
#ifndef SV_NN_LAYERS_H
#define SV_NN_LAYERS_H

#include "nn/ops.h"
#include "nn/weights.h"

/* x with zeros after its last row and column, to sides that are multiples; and its first rows and columns. */
sv_node *sv_pad_to_multiple(sv_node *x, int multiple);
sv_node *sv_corner(sv_node *x, int nx, int ny);

/* 1 / rms(x), over the axes that have length 1 in `shape`; finite where x is zero. */
sv_node *sv_inverse_rms(sv_node *x, sv_shape shape);

/* A convolution with a bias. Its kernel starts with the variance gain^2 / (size^2 inputs). */
sv_node *sv_conv_layer(sv_network network, const char *name, sv_node *x, int size, int channels, double gain);

/* `count` trainable numbers along the channels. They move faster than kernels, as each acts alone. */
sv_node *sv_scalars(sv_network network, const char *name, int count, double start);

/* One step of a convolutional LSTM of `channels`; the first starts from a state of {NULL, NULL}. */
sv_lstm_state sv_conv_lstm(sv_network network, sv_node *x, sv_lstm_state state, int channels);

/* A UNet from x to an image of `outputs` channels, with `channels` at the first of its `levels` and twice as
 * many at each one below. */
sv_node *sv_unet(sv_network network, sv_node *x, int channels, int levels, int outputs);

/* A value that one cheap pass gives again is not worth keeping for the backward pass. */
static inline sv_node *sv_transient(sv_node *x)
{
    x->transient = true;
    return x;
}

#endif
