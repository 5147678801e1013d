CREATE TABLE public.frames (
    system_id bigint NOT NULL,
    number bigint NOT NULL,
    frame_id character varying(128),
    size_bytes integer NOT NULL,
    sent text NOT NULL,
    decision text NOT NULL
);
CREATE TABLE public.pinchwave_format (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.static_updates (
    id bigint NOT NULL,
    system_id bigint NOT NULL,
    number bigint NOT NULL,
    status character varying(16) NOT NULL,
    applies boolean NOT NULL,
    automatic boolean NOT NULL,
    attempts integer NOT NULL,
    heartbeat bigint NOT NULL,
    frames integer NOT NULL,
    result text
);
CREATE SEQUENCE public.static_updates_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.static_updates_id_seq OWNED BY public.static_updates.id;
CREATE TABLE public.systems (
    id bigint NOT NULL,
    name character varying(64) NOT NULL COLLATE pg_catalog."C",
    frames bigint NOT NULL,
    design_version bigint NOT NULL,
    config text NOT NULL,
    design text NOT NULL,
    situation text
);
CREATE SEQUENCE public.systems_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.systems_id_seq OWNED BY public.systems.id;
ALTER TABLE ONLY public.static_updates ALTER COLUMN id SET DEFAULT nextval('public.static_updates_id_seq'::regclass);
ALTER TABLE ONLY public.systems ALTER COLUMN id SET DEFAULT nextval('public.systems_id_seq'::regclass);
INSERT INTO public.frames VALUES (1, 2, 'größe-1', 476, '{"users_m":[[40.66,8.26],[30.33,4.59]],"frame_id":"größe-1"}', '{"positions_m":[[1.0,25.796,49.2]],"powers_w":[0.0008706758116088461,0.001180663542782597],"rates":[1.440187512950795,2.798942075567388],"snr":[1.713561324594021,5.959299399095284],"spectral_efficiency":2.119564794259092,"energy_efficiency":1046.3526300069593,"expected_energy_efficiency":1046.3526300069593,"split":[0.5,0.5,0.5],"design_version":1,"frame":2,"status":"ok","unserved":[],"solve_ms":6.410437999875285}');
INSERT INTO public.frames VALUES (1, 3, 'größe-2', 478, '{"users_m":[[27.18,8.7],[40.79,-9.95]],"frame_id":"größe-2"}', '{"positions_m":[[1.5,26.073,48.728]],"powers_w":[0.0012491596894860203,0.0009600815794246886],"rates":[2.5727591622242882,1.4715159772515924],"snr":[4.94946178733179,1.77313139935332],"spectral_efficiency":2.0221375697379402,"energy_efficiency":960.8085830923351,"expected_energy_efficiency":960.8085830923351,"split":[0.5,0.5,0.5],"design_version":1,"frame":3,"status":"ok","unserved":[],"solve_ms":6.314204999853246}');
INSERT INTO public.frames VALUES (1, 4, 'größe-3', 478, '{"users_m":[[42.87,-9.33],[36.48,-6.49]],"frame_id":"größe-3"}', '{"positions_m":[[2.0,26.458,48.322]],"powers_w":[0.001131230690535099,0.001313450536851702],"rates":[1.618498811119411,2.203880455627443],"snr":[2.070553650945916,3.6071687950747697],"spectral_efficiency":1.911189633373427,"energy_efficiency":859.9895180771329,"expected_energy_efficiency":859.9895180771329,"split":[0.5,0.5,0.5],"design_version":1,"frame":4,"status":"ok","unserved":[],"solve_ms":6.089982999583299}');
INSERT INTO public.frames VALUES (1, 5, 'größe-4', 482, '{"users_m":[[43.16,0.83],[14.99,-1.55]],"frame_id":"größe-4"}', '{"positions_m":[[2.5,26.849,47.865]],"powers_w":[0.0008278907557634459,0.00100231002175347],"rates":[1.8394362308070313,2.9700495529720503],"snr":[2.5787015432425386,6.835631510449176],"spectral_efficiency":2.4047428918895406,"energy_efficiency":1255.6745881340003,"expected_energy_efficiency":1255.6745881340003,"split":[0.5,0.5,0.5],"design_version":1,"frame":5,"status":"ok","unserved":[],"solve_ms":2.050861000043369}');
INSERT INTO public.frames VALUES (1, 6, 'größe-5', 566, '{"users_m":[[1.42,-7.51],[33.53,2.94]],"shadowing_db":[1.0,2.0],"noise_dbm":-85.0,"min_rate":0.5,"position_error_m":0.1,"frame_id":"größe-5"}', '{"positions_m":[[2.044,27.349,47.371]],"powers_w":[0.0019953660001598927,0.0004316466717934097],"rates":[2.6405310495376426,0.5000000004225557],"snr":[5.235611515365618,0.41421356278730864],"spectral_efficiency":1.5702655249800992,"energy_efficiency":709.4018659256564,"expected_energy_efficiency":577.4949184780422,"split":[0.5,0.5,0.5],"design_version":1,"frame":6,"status":"ok","unserved":[],"solve_ms":25.135448999662913}');
INSERT INTO public.frames VALUES (2, 3, 'größe-2', 484, '{"users_m":[[27.18,8.7],[40.79,-9.95]],"frame_id":"größe-2"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.001626849154982631,0.0013154587200337937],"rates":[1.9213092752208893,1.3044067240667652],"snr":[2.787666412269062,1.4698214068094504],"spectral_efficiency":1.6128579996438273,"energy_efficiency":652.6740302023242,"expected_energy_efficiency":652.6740302023242,"split":[0.7071067811865476,0.0],"design_version":1,"frame":3,"status":"ok","unserved":[],"solve_ms":0.09807500009628711}');
INSERT INTO public.frames VALUES (2, 4, 'größe-3', 486, '{"users_m":[[42.87,-9.33],[36.48,-6.49]],"frame_id":"größe-3"}', '{"positions_m":[[0.0,50.0]],"powers_w":[0.0015443758036927297,0.0015190605235249526],"rates":[1.619357365797722,1.5711626118863393],"snr":[2.072381495848586,1.9714407453317575],"spectral_efficiency":1.5952599888420307,"energy_efficiency":630.1096274350163,"expected_energy_efficiency":630.1096274350163,"split":[0.7071067811865476,0.0],"design_version":1,"frame":4,"status":"ok","unserved":[],"solve_ms":0.08737999996810686}');
INSERT INTO public.frames VALUES (2, 5, 'größe-4', 465, '{"users_m":[[43.16,0.83],[14.99,-1.55]],"frame_id":"größe-4"}', '{"positions_m":[[34.28961207415516,34.30084890044682]],"powers_w":[0.008145325836838586,0.0],"rates":[0.6585491559898506,0.0],"snr":[0.5784944148326711,0.0],"spectral_efficiency":0.3292745779949253,"energy_efficiency":64.91158259290201,"expected_energy_efficiency":64.91158259290201,"split":[0.7070733405010804,0.0],"design_version":2,"frame":5,"status":"ok","unserved":[],"solve_ms":0.24677600003997213}');
INSERT INTO public.frames VALUES (2, 6, 'größe-5', 551, '{"users_m":[[1.42,-7.51],[33.53,2.94]],"shadowing_db":[1.0,2.0],"noise_dbm":-85.0,"min_rate":0.5,"position_error_m":0.1,"frame_id":"größe-5"}', '{"positions_m":[[34.28961207415516,34.30084890044682]],"powers_w":[0.0,0.0016114777861002433],"rates":[0.0,2.7586224333542244],"snr":[0.0,5.767497424307431],"spectral_efficiency":1.3793112166771122,"energy_efficiency":763.848650536225,"expected_energy_efficiency":756.2870610903193,"split":[0.7070733405010804,0.0],"design_version":2,"frame":6,"status":"infeasible","unserved":[0],"solve_ms":4.512703000273177}');
INSERT INTO public.pinchwave_format VALUES ('1');
INSERT INTO public.static_updates VALUES (1, 1, 1, 'kept', false, false, 1, 4, 5, '{"design": {"version": 1, "split": [0.5, 0.5, 0.5], "positions_m": [0.0, 25.0, 50.0], "coupling_lengths_m": [0.010471975511965976, 0.010471975511965976, 0.010471975511965976]}, "reason": "No design was clearly better on the held-out frames.", "energy_efficiency_before": 580.937029575252, "energy_efficiency_after": 412.51129603706056, "spectral_efficiency_before": 1.2756289656363469, "spectral_efficiency_after": 1.2890225143592482}');
INSERT INTO public.static_updates VALUES (2, 1, 2, 'kept', true, false, 1, 3, 5, '{"design": {"version": 1, "split": [0.5, 0.5, 0.5], "positions_m": [0.0, 25.0, 50.0], "coupling_lengths_m": [0.010471975511965976, 0.010471975511965976, 0.010471975511965976]}, "reason": "No design was clearly better on the held-out frames.", "energy_efficiency_before": 580.937029575252, "energy_efficiency_after": 412.51129603706056, "spectral_efficiency_before": 1.2756289656363469, "spectral_efficiency_after": 1.2890225143592482}');
INSERT INTO public.static_updates VALUES (3, 2, 1, 'applied', true, true, 1, 4, 4, '{"design": {"version": 2, "split": [0.7070733405010804, 0.0], "positions_m": [34.28961207415516, 34.30084890044682], "coupling_lengths_m": null}, "reason": null, "energy_efficiency_before": 655.7265633031072, "energy_efficiency_after": 1810.8163848424083, "spectral_efficiency_before": 1.551747778321961, "spectral_efficiency_after": 2.9244209467506392}');
INSERT INTO public.static_updates VALUES (4, 2, 2, 'proposed', false, false, 1, 5, 4, '{"design": {"version": null, "split": [0.7071791786234646, 0.0], "positions_m": [39.096817015793896, 39.11553953760346], "coupling_lengths_m": null}, "reason": null, "energy_efficiency_before": 1072.7855712731596, "energy_efficiency_after": 1361.6069015125713, "spectral_efficiency_before": 1.9095989341289097, "spectral_efficiency_after": 2.566465633866679}');
INSERT INTO public.static_updates VALUES (5, 2, 3, 'applied', true, false, 1, 5, 4, '{"design": {"version": 3, "split": [0.7071791786234646, 0.0], "positions_m": [39.096817015793896, 39.11553953760346], "coupling_lengths_m": null}, "reason": null, "energy_efficiency_before": 1072.7855712731596, "energy_efficiency_after": 1361.6069015125713, "spectral_efficiency_before": 1.9095989341289097, "spectral_efficiency_after": 2.566465633866679}');
INSERT INTO public.systems VALUES (1, 'slow', 6, 1, '{"mode":"dynamic","objective":"energy_efficiency","algorithm":"fast","effort":"normal","time_limit_ms":1000.0,"num_elements":3,"length_m":50.0,"height_m":3.0,"carrier_hz":28000000000.0,"refractive_index":1.4,"min_spacing_m":0.00535343675,"power_limit_dbm":10.0,"circuit_power_dbm":0.0,"noise_dbm":-90.0,"split":0.5,"positions_m":[0.0,25.0,50.0],"tune_split":true,"coupling_per_m":100.0,"window_frames":5,"static_update":"manual","attenuation_db_per_m":0.08,"position_error_m":0.0,"min_rate":0.0,"element_ranges_m":[[0.0,30.0],[10.0,40.0],[20.0,50.0]],"max_move_m":0.5,"position_step_m":0.001}', '{"split": [0.5, 0.5, 0.5], "positions_m": [0.0, 25.0, 50.0]}', '{"layout_m": [2.044, 27.349, 47.371], "users_m": [[1.42, -7.51, 0.0], [33.53, 2.94, 0.0]]}');
INSERT INTO public.systems VALUES (2, 'fixed', 6, 3, '{"mode":"static","objective":"energy_efficiency","algorithm":"fast","effort":"normal","time_limit_ms":1000.0,"num_elements":2,"length_m":50.0,"height_m":3.0,"carrier_hz":28000000000.0,"refractive_index":1.4,"min_spacing_m":0.00535343675,"power_limit_dbm":10.0,"circuit_power_dbm":0.0,"noise_dbm":-90.0,"split":"equal","positions_m":[0.0,50.0],"tune_split":true,"coupling_per_m":null,"window_frames":4,"static_update":"inline","attenuation_db_per_m":0.0,"position_error_m":0.0,"min_rate":0.0,"element_ranges_m":null,"max_move_m":null,"position_step_m":null}', '{"split": [0.7071791786234646, 0.0], "positions_m": [39.096817015793896, 39.11553953760346]}', NULL);
SELECT pg_catalog.setval('public.static_updates_id_seq', 5, true);
SELECT pg_catalog.setval('public.systems_id_seq', 2, true);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT frames_by_id UNIQUE (system_id, frame_id);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT frames_pkey PRIMARY KEY (system_id, number);
ALTER TABLE ONLY public.pinchwave_format
    ADD CONSTRAINT pinchwave_format_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.static_updates
    ADD CONSTRAINT static_updates_by_number UNIQUE (system_id, number);
ALTER TABLE ONLY public.static_updates
    ADD CONSTRAINT static_updates_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.systems
    ADD CONSTRAINT systems_name_key UNIQUE (name);
ALTER TABLE ONLY public.systems
    ADD CONSTRAINT systems_pkey PRIMARY KEY (id);
CREATE INDEX ix_static_updates_status ON public.static_updates USING btree (status);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT frames_system_id_fkey FOREIGN KEY (system_id) REFERENCES public.systems(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.static_updates
    ADD CONSTRAINT static_updates_system_id_fkey FOREIGN KEY (system_id) REFERENCES public.systems(id) ON DELETE CASCADE;
