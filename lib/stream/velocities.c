#include "stream/velocities.h"

const char *const sv_velocity_names[SV_UV_FIELDS] = {"obs_u",     "obs_v",     "obs_uv_sd",
                                                     "obs_uv_dx", "obs_uv_dy", "obs_uv_dt"};

int sv_velocities_declare(sv_header *header, sv_error *error)
{
    static const char *const titles[SV_UV_FIELDS] = {
        "observed eastward velocity",
        "observed northward velocity",
        "standard deviation of the error of obs_u and obs_v",
        "their place east of the centre of the cell, in cells",
        "their place north of the centre of the cell, in cells",
        "their time after that of the step, in steps",
    };
    for (int i = 0; i < SV_UV_FIELDS; i++)
        if (sv_header_declare(header, sv_velocity_names[i], SV_FLOAT32, "time,y,x",
                              i <= SV_UV_SD ? "m s-1" : "1", titles[i], error))
            return -1;
    return 0;
}
